# The plan with the least simulated error, for the linear case of McGrath and Burke (2025).
kind: optimize
criterion: rmse
scenario:
  name: Search by simulation
  time_unit: hours
  stresses:
    - {name: stress, relationship: linear, use: 0.05, low: 0.1, high: 0.9}
  life: {distribution: weibull, sigma: 0.5, coefficients: [12.5, -19.5]}
  test: {units: 100, duration: 8760}
  target: {quantile: 0.5, scale: time}
seed: 1
