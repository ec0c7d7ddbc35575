# Two failure modes with progressive removals: precision against units destroyed, for chapter 3 of Zhu (2010).
kind: pareto
against: failures
scenario:
  name: Motor insulation
  stresses:
    - {name: stress, relationship: linear, use: 0, high: 1}
  life:
    distribution: weibull
    sigma: 0.5
    modes:
      - {name: turn, coefficients: [2.6078, -2.1461]}
      - {name: ground, coefficients: [3.1315, -1.2796]}
  test:
    units: 100
    duration: 10
    groups: 2
    removals: [{time: 6, fraction: 0.2}, {time: 8, fraction: 0.2}]
  target: {quantile: 0.01, scale: time}
points: 5
seed: 1
