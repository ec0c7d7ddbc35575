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
    percentiles: [{quantile: 0.1, time: {prior: loguniform, min: 1500, max: 5000}}]
    acceleration:
      temperature: {activation_energy: {prior: uniform, min: 0.65, max: 0.85}}
  test: {units: 300, duration: 183}
  target: {quantile: 0.1}
seed: 1
