# The verdict on a hot operating life test of a chip: three lots of 77 (made-up data), with one failure.
kind: demonstrate
scenario:
  name: Controller chip, hot operating life
  time_unit: hours
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 55, high: 150}
  life:
    distribution: exponential
    acceleration:
      temperature: {activation_energy: 0.7}
  requirement: {fit: 70, confidence: 0.6}
data: {file: data/hot-operating-life.csv}
