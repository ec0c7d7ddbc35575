# Devices that inspection destroys: the timetable that makes the most of a budget.
kind: optimize
scenario:
  name: One-shot devices
  time_unit: months
  stresses:
    - {name: stress, relationship: linear, use: 28, levels: [30, 40, 50]}
  life: {distribution: weibull, coefficients: [5.7, -0.05], shape_coefficients: [-0.6, 0.03]}
  test:
    duration: 60
    one_shot: {min_inspections: 2, interval_step: 1}
    min_units: 20
    costs: {unit: 1100, per_time: [100, 150, 200]}
    budget: 300000
  target: {reliability_at: 65}
seed: 1
