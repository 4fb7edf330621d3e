# `olg` with twelve cohorts of six years each. The last four are retired and earn nothing.
# Rates are per period, so the yearly values are compounded. Training adapts by itself.
economy: olg
calibration:
  cohorts: 12
  labor: [1.0, 1.3, 1.6, 1.9, 2.1, 2.2, 2.1, 1.2, 0, 0, 0, 0]
  beta: 0.78
  delta: 0.47
  rho: 0.38
  sigma: 0.05
  bond_supply: 0.1
  disaster_mu: -0.4
  stay_normal: 0.85
  stay_disaster: 0.15
