# The Black model: life ∝ J^−n · exp(Ea / kT).
kind: optimize
scenario:
  name: Interconnect under electromigration
  time_unit: hours
  stresses:
    - {name: current, unit: MA/cm2, relationship: power, use: 0.5, high: 2, resolution: 0.1}
    - {name: temperature, unit: C, relationship: arrhenius, use: 105, high: 250, resolution: 5}
  life:
    distribution: lognormal
    sigma: 0.5
    percentiles: [{quantile: 0.1, time: 500000}]
    acceleration:
      current: {exponent: 2}
      temperature: {activation_energy: 0.7}
  test: {units: 90, duration: 1000}
  target: {quantile: 0.1}
seed: 1
