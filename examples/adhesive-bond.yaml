# An adhesive bond known only by rough shares failed, after Lee (2023): the minimax plan, proved and checked by simulation.
kind: optimize
scenario:
  name: Adhesive bond
  time_unit: days
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 50, high: 120}
  life:
    distribution: weibull
    sigma: 0.6
    p_use: {min: 1e-6, max: 1e-2}
    p_high: {min: 0.7, max: 0.99}
    p_at: 183
  test: {units: 300, duration: 183}
  target: {quantile: 0.1}
replicates: 20000
seed: 1
