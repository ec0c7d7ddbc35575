# Five published plans at three sizes, on common random numbers: Table 2 of Lee (2023).
kind: compare
scenario:
  name: Five plans for the adhesive bond
  time_unit: days
  stresses:
    - {name: x, relationship: linear, use: 0, high: 1}
  life: {distribution: weibull, sigma: 0.6, p_use: 0.001, p_high: 0.9, p_at: 183}
  test: {units: 300, duration: 183}
  target: {quantile: 0.1}
plans:
  - name: minimax, wide
    plan: {groups: [{stress: {x: 0.5476}, share: 0.4007}, {stress: {x: 0.8168}, share: 0.3166}, {stress: {x: 1}, share: 0.2827}]}
  - name: minimax, narrow
    plan: {groups: [{stress: {x: 0.6627}, share: 0.4445}, {stress: {x: 0.8277}, share: 0.2397}, {stress: {x: 1}, share: 0.3158}]}
  - name: locally optimal
    plan: {groups: [{stress: {x: 0.682}, share: 0.706}, {stress: {x: 1}, share: 0.294}]}
  - name: Bayesian
    plan: {groups: [{stress: {x: 0.671}, share: 0.501}, {stress: {x: 1}, share: 0.499}]}
  - name: model-robust
    plan: {groups: [{stress: {x: 0.5371}, share: 0.7134}, {stress: {x: 1}, share: 0.2866}]}
units: [50, 150, 300]
replicates: 20000
seed: 1
