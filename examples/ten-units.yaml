# Ten units run to failure, planned by their exact variance, for King's quadratic case.
kind: optimize
criterion: exact_variance
scenario:
  name: Ten units
  stresses:
    - {name: stress, relationship: linear, degree: 2, use: 0, low: 0.1, high: 1}
  life: {distribution: weibull, shape: 2, shape_known: true, coefficients: [2, -0.5, 0.75]}
  test: {units: 10}
  target: {quantile: 0.6321, scale: time}
seed: 1
