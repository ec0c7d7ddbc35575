# A pilot test of 50 bonds (simulated data), fitted to get planning values.
kind: fit
scenario:
  name: Adhesive bond, pilot
  time_unit: days
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 50, high: 120}
  life: {distribution: weibull}
  target: {quantile: 0.1}
data: {file: data/bond-pilot.csv}
seed: 1
