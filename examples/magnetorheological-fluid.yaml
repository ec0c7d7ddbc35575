# A grease-based magnetorheological fluid, inspected destructively at four temperatures within a budget.
# The planning values are the published Weibull fit, ln(scale) = 9.83 - 5.7 x, with x from 0 at 293 K to 1 at 351 K.
kind: optimize
scenario:
  name: Magnetorheological fluid
  time_unit: hours
  stresses:
    - {name: temperature, unit: K, relationship: arrhenius, use: 293, levels: [333, 339, 345, 351]}
  life: {distribution: weibull, coefficients: [-24.66483, 0.870953], shape_coefficients: [0.833, 0]}
  test:
    duration: 400
    one_shot: {min_inspections: 2, interval_step: 1}
    min_units: 20
    costs: {unit: 1100, per_time: [100, 150, 200, 250]}
    budget: 500000
  target: {reliability_at: 14588}
seed: 1
