# The strength of 81 bonds, 12 of them unaged (simulated from the values of `adhesive-strength`).
kind: fit
scenario:
  name: Adhesive strength, measured
  time_unit: weeks
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 25, high: 70}
  degradation:
    measurement: destructive
    scale: log
    time_power: 0.5
    unit: N
    threshold: 40
  target: {quantile: 0.01}
data: {file: data/adhesive-strength.csv}
seed: 1
