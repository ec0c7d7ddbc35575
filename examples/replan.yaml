# Ninety days in, with half the units on test (simulated data): where should the other half go?
kind: replan
scenario:
  name: Adhesive bond, half-way
  time_unit: days
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 50, high: 120}
  life:
    distribution: weibull
    sigma: 0.6
    percentiles: [{quantile: 0.1, time: 3000}]
    acceleration: {temperature: {activation_energy: 0.73}}
  test: {units: 300, duration: 270}
  target: {quantile: 0.1}
data: {file: data/bond-so-far.csv}
previous_plan:
  groups:
    - {stress: {temperature: 95}, units: 200}
    - {stress: {temperature: 120}, units: 100}
goal: {standard_error: 0.3}
seed: 1
