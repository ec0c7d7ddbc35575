# The fewest ball bearings that show a B10 life of 40,000 hours in 2,000 hours at 2.5 times the load,
# and that pass 8 times in 10 if their B10 life is really 100,000 hours.
kind: demonstrate
scenario:
  name: Ball bearing
  time_unit: hours
  stresses:
    - {name: load, unit: kN, relationship: power, use: 4, high: 10}
  life:
    distribution: weibull
    shape: 1.5
    percentiles: [{quantile: 0.1, time: 100000}]
    acceleration:
      load: {exponent: 3}
  test: {duration: 2000}
  requirement: {reliability: 0.9, time: 40000, confidence: 0.9}
pass_probability: 0.8
