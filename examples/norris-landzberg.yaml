# The Norris-Landzberg model: cycles ∝ ΔT^−n · f^m · exp(Ea / kT).
kind: optimize
scenario:
  name: Solder joint under temperature cycling
  time_unit: cycles
  stresses:
    - {name: swing, unit: K, relationship: power, use: 40, levels: [100, 165]}
    - {name: frequency, unit: cycles/day, relationship: power, use: 2, levels: [12, 48]}
    - {name: peak, unit: C, relationship: arrhenius, use: 60, levels: [100, 125]}
  life:
    distribution: weibull
    shape: 3
    percentiles: [{quantile: 0.1, time: 8000}]
    acceleration:
      swing: {exponent: 1.9}
      frequency: {exponent: -0.333}
      peak: {activation_energy: 0.122}
  test: {units: 96, duration: 4000, layout: factorial, allocation: equal}
  target: {quantile: 0.1}
seed: 1
