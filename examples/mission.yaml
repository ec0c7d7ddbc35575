# A control unit whose temperature varies in service. The planning B10 and the target are those of the whole mission.
kind: optimize
scenario:
  name: Control unit
  time_unit: hours
  stresses:
    - {name: temperature, unit: C, relationship: arrhenius, high: 150}
  mission:
    - {name: parked, time: 8000, stress: {temperature: 25}}
    - {name: driving, time: 700, stress: {temperature: 75}}
    - {name: towing, time: 60, stress: {temperature: 105}}
  life:
    distribution: weibull
    shape: 2
    percentiles:
      - {quantile: 0.1, time: 200000}
    acceleration:
      temperature: {activation_energy: 0.7}
  test: {units: 120, duration: 2000}
  target: {quantile: 0.1}
