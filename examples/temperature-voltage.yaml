# The temperature-voltage model: life ∝ V^−n · exp(Ea / kT).
kind: optimize
scenario:
  name: Ceramic capacitor
  time_unit: hours
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 55, high: 125, resolution: 5}
    - {name: voltage, unit: V, relationship: power, use: 25, high: 75, resolution: 5}
  life:
    distribution: weibull
    shape: 1.5
    percentiles: [{quantile: 0.1, time: 900000}]
    acceleration:
      temperature: {activation_energy: 1}
      voltage: {exponent: 3}
  test: {units: 150, duration: 1000}
  target: {quantile: 0.1}
seed: 1
