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
    p_use: {min: 1e-5, max: 1e-3}
    p_high: [0.8, {min: 0.1, max: 0.3}]
  test: {units: 200, duration: 1000}
  target: {quantile: 0.01}
seed: 1
