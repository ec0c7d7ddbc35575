# A lamp has failed at 70% of its light. Thirty are measured every 500 hours: at which temperatures?
kind: optimize
scenario:
  name: LED lamp
  time_unit: hours
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, use: 45, high: 105}
  degradation:
    measurement: repeated
    scale: log
    threshold: 70
    start: 100
    rate: -4.0e-6
    acceleration: {temperature: {activation_energy: 0.45}}
    sigma: 0.006
    start_sd: 0.01
    rate_sd: 0.8e-6
  test: {units: 30, duration: 4000, readouts: [0, 500, 1000, 1500, 2000, 2500, 3000, 3500, 4000]}
  target: {quantile: 0.1}
seed: 1
