# A capacitor as an engineer knows it: a B10 life, a rough activation energy and a shape. Where to set three ovens?
kind: optimize
scenario:
  name: Capacitor
  time_unit: hours
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 55, high: 150}
  life:
    distribution: weibull
    shape: 2
    percentiles: [{quantile: 0.1, time: 60000}]
    acceleration:
      temperature: {activation_energy: {min: 0.5, max: 0.9, best: 0.7}}
  test: {units: 90, duration: 2000, groups: 3, spacing: equal, middle_share: 0.2}
  target: {quantile: 0.1}
replicates: 20000
seed: 1
