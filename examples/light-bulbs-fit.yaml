# Miniature light bulbs under constant, stepped and ramped voltage, fitted together.
# The measurements are Yada Zhu's: Tables 5.1, 5.3 and 5.4 of the 2010 dissertation (see docs/methods.md).
kind: fit
scenario:
  name: Light bulbs
  time_unit: hours
  stresses:
    - {name: voltage, unit: V, relationship: linear, use: 2, high: 3.5}
  life: {distribution: weibull}
  target: {mean: true}
data:
  file: data/light-bulbs.csv
  profiles:
    2.2 V: {voltage: 2.2}
    2.46 V: {voltage: 2.46}
    step: {voltage: {steps: [{from: 0, level: 2.25}, {from: 96, level: 2.44}]}}
    fast ramp: {voltage: {ramp: {start: 2, rate: 0.015}}}
    slow ramp: {voltage: {ramp: {start: 2, rate: 0.01}}}
seed: 1
