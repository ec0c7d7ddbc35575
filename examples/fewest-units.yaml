# How many units bring the 90% bounds on the B10 life within a factor of 3?
kind: size
scenario:
  name: Shaft under torque
  time_unit: cycles
  stresses:
    - {name: torque, unit: Nm, relationship: power, use: 60, high: 120}
  life: {distribution: weibull, shape: 3.5, p_use: 0.0006, p_high: 0.99999, p_at: 10000}
  test: {duration: 10000}
  target: {quantile: 0.1, confidence: 0.9}
minimize: units
goal: {bounds_ratio: 3}
seed: 1
