# The Peck model: life ∝ RH^−n · exp(Ea / kT).
kind: optimize
scenario:
  name: Plastic package in damp heat
  time_unit: hours
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 30, levels: [85, 110]}
    - {name: humidity, unit: "%", relationship: power, use: 60, levels: [60, 85]}
  life:
    distribution: weibull
    shape: 2
    percentiles: [{quantile: 0.1, time: 200000}]
    acceleration:
      temperature: {activation_energy: 0.8}
      humidity: {exponent: 2.7}
  test: {units: 120, duration: 2000}
  target: {quantile: 0.1}
seed: 1
