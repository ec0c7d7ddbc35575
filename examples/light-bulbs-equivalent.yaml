# The shortest step test that matches the light bulbs' constant-voltage test. The life is the fit of light-bulbs-fit.yaml.
kind: size
scenario:
  name: Light bulbs, a shorter test
  time_unit: hours
  stresses:
    - {name: voltage, unit: V, relationship: linear, use: 2, high: 3.5, resolution: 0.01}
  life:
    distribution: weibull
    sigma: 0.9408
    percentiles: [{mean: true, time: 507}]
    acceleration: {voltage: {coefficient: -5.396}}
  test: {loading: step, min_failure_fraction: 0.1}
  target: {mean: true}
minimize: duration
goal:
  equivalent_to:
    groups:
      - {stress: {voltage: 2.2}, units: 47, duration: 160.13}
      - {stress: {voltage: 2.46}, units: 22, duration: 130.47}
seed: 1
