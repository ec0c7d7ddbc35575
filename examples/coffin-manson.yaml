# The Coffin-Manson model: cycles ∝ ΔT^−n.
kind: optimize
scenario:
  name: Wire bond under temperature cycling
  time_unit: cycles
  stresses:
    - {name: swing, unit: K, relationship: power, use: 40, high: 165, resolution: 5}
  life:
    distribution: weibull
    shape: 3
    percentiles: [{quantile: 0.1, time: 30000}]
    acceleration:
      swing: {exponent: 2.5}
  test: {units: 60, duration: 3000}
  target: {quantile: 0.1}
seed: 1
