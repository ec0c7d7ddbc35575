# Temperature and voltage with rough planning values, keeping out of the corner where both are high.
kind: optimize
scenario:
  name: Capacitor under heat and voltage
  time_unit: hours
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 45, high: 125, resolution: 1}
    - {name: voltage, unit: V, relationship: power, use: 16, high: 40, resolution: 0.5}
  forbid:
    - {temperature: {min: 100}, voltage: {min: 30}}
  life:
    distribution: weibull
    sigma: 0.6
    percentiles: [{quantile: 0.01, time: {min: 8000, max: 50000, best: 20000}}]
    acceleration:
      temperature: {activation_energy: 0.7}
      voltage: {exponent: {min: 3, max: 5}}
  test: {units: 200, duration: 1000}
  target: {quantile: 0.01}
seed: 1
