# Priors in place of planning values: the plan with the least average variance.
kind: optimize
scenario:
  name: Adhesive bond, Bayesian plan
  time_unit: days
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 50, high: 120}
  life:
    distribution: weibull
    sigma: {prior: lognormal, mean: 0.6, sd: 0.1}
    p_use: {prior: loguniform, min: 1e-4, max: 1e-2}
    p_high: {prior: uniform, min: 0.7, max: 0.99}
  test: {units: 300, duration: 183}
  target: {quantile: 0.1}
seed: 1
