# Plan and fit under one distribution while another is true: which assumption is safest?
kind: compare
scenario:
  name: One-shot devices, wrong distribution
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
plans:
  - name: assume Weibull
    life: &weibull {distribution: weibull, coefficients: [5.7, -0.05], shape_coefficients: [-0.6, 0.03]}
  - name: assume gamma
    life: &gamma {distribution: gamma, coefficients: [5.2, -0.06], shape_coefficients: [-0.36, 0.04]}
  - name: assume lognormal
    life: &lognormal {distribution: lognormal, coefficients: [6.9, -0.1], shape_coefficients: [-0.6, 0.005]}
  - name: assume Birnbaum-Saunders
    life: &fatigue {distribution: birnbaum_saunders, coefficients: [7.03, -0.104], shape_coefficients: [-0.75, 0.01]}
truths: [{life: *weibull}, {life: *gamma}, {life: *lognormal}, {life: *fatigue}]
fitted: assumed
replicates: 1000
seed: 1
