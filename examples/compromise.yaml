# Three equally spaced temperatures with a fifth of the units in the middle, in chambers that are set in whole degrees.
kind: optimize
scenario:
  name: Adhesive bond, compromise plan
  time_unit: days
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 50, high: 120, resolution: 1}
  life: {distribution: weibull, sigma: 0.6, p_use: 0.001, p_high: 0.9, p_at: 183}
  test: {units: 300, duration: 183, groups: 3, spacing: equal, middle_share: 0.2}
  target: {quantile: 0.1}
seed: 1
