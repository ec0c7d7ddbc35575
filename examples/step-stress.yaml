# One chamber, two voltages: when to step up, and from what level.
kind: optimize
scenario:
  name: Step-stress test
  time_unit: hours
  stresses:
    - {name: voltage, unit: V, relationship: linear, use: 2, high: 5}
  life: {distribution: exponential, coefficients: [10.6356, -2.0667]}
  test: {units: 200, duration: 300, loading: step, min_failure_fraction: 0.1}
  target: {quantile: 0.01, scale: time}
seed: 1
