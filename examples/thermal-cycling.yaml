# How many cycles from -40 to 125 °C must 45 solder joints survive, to show ten years of two cycles a day?
# The shape and the Coffin-Manson exponent are in doubt, and the test holds for all their values.
kind: demonstrate
scenario:
  name: Solder joints, thermal cycling
  time_unit: cycles
  stresses:
    - {name: swing, unit: K, relationship: power, use: 60, high: 165}
  life:
    distribution: weibull
    shape: {min: 2, max: 4}
    acceleration:
      swing: {exponent: {min: 2, max: 2.6}}
  test: {units: 45}
  requirement: {reliability: 0.99, time: 7300, confidence: 0.9}
