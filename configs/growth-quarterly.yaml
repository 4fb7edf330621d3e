# A quarterly calibration. The network's memory and scale adapt by themselves.
economy: growth
calibration: {beta: 0.99, delta: 0.025, rho: 0.95}
