# Lognormal lives fitted as Weibull, simulated: how wrong is the answer?
kind: simulate
scenario:
  name: Adhesive bond, wrong distribution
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
    - {stress: {temperature: 95}, units: 212}
    - {stress: {temperature: 120}, units: 88}
truth:
  distribution: lognormal
  sigma: 0.6
  percentiles: [{quantile: 0.1, time: 3000}]
  acceleration: {temperature: {activation_energy: 0.73}}
replicates: 20000
seed: 1
