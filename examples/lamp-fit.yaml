# The light of 30 lamps, with a column for each readout and a few missing (simulated from the values of `lamp`).
kind: fit
scenario:
  name: LED lamp, measured
  time_unit: hours
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 45, high: 105}
  degradation:
    measurement: repeated
    scale: log
    threshold: 70
  target: {quantile: 0.1}
data: {file: data/lamp-output.csv}
seed: 1
