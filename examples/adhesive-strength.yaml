# Pulling a bond apart destroys it. How many to age, how hot and how long, and how many to pull unaged?
kind: optimize
scenario:
  name: Adhesive strength
  time_unit: weeks
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 25, high: 70}
  degradation:
    measurement: destructive
    scale: log
    time_power: 0.5
    unit: N
    threshold: 40
    start: 90
    rate: -0.014
    acceleration: {temperature: {activation_energy: 0.65}}
    sigma: 0.12
  test: {units: 80, duration: 16}
  target: {quantile: 0.01}
seed: 1
