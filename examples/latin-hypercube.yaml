# Three stresses in five runs, each level used once, for the case in chapter 2 of Zhu (2010).
kind: optimize
scenario:
  name: Three stresses in five runs
  stresses:
    - {name: humidity, relationship: linear, use: -3, low: 1, high: 5}
    - {name: inverse temperature, relationship: linear, use: 7, low: 1, high: 5}
    - {name: field, relationship: linear, use: 0.7672, low: 1, high: 5}
  life: {distribution: weibull, sigma: 0.8, coefficients: [5.23, -0.485, 0.427, -0.8]}
  test: {units: 200, duration: 10, layout: latin_hypercube, groups: 5, min_share: 0.015}
  target: {quantile: 0.1}
seed: 1
