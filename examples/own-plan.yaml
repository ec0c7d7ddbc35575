# The precision of a plan that you already have.
kind: evaluate
scenario:
  name: Adhesive bond, our own plan
  time_unit: days
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 50, high: 120}
  life:
    distribution: weibull
    sigma: 0.6
    percentiles: [{quantile: 0.1, time: 3000}]
    acceleration: {temperature: {activation_energy: 0.73}}
  test: {units: 300, duration: 183}
  target: {quantile: 0.1}
plan:
  groups:
    - {stress: {temperature: 80}, units: 100}
    - {stress: {temperature: 100}, units: 100}
    - {stress: {temperature: 120}, units: 100}
seed: 1
