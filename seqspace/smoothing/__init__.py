"""Recovers the shocks behind data, by an iterated Kalman smoother.

A solution is a system with a state x, standard normal shocks e, and observed series y:

    x[t] = f(x[t−1], e[t]),    y[t] = h(x[t]) + noise,    x[−1] ~ N(mean, P).            (space)

Around a guess of every x and e, it is linear in their changes. The Kalman filter and disturbance
smoother solve that system (kalman), and the guess moves there (iteration). This is Gauss-Newton on
the most likely path, and the last filter gives the likelihood.

A series at its bound says only that what was wanted, less the limit, is not above zero (floors).
Expectation propagation puts a Gaussian factor in the place of each such condition (censoring).

Bell (1994), "The iterated Kalman smoother as a Gauss-Newton method", SIAM J. Optimization 4.
Durbin and Koopman (2012), Time Series Analysis by State Space Methods, 2nd ed.: 4.5 and 6.4.
Rasmussen and Williams (2006), Gaussian Processes for Machine Learning: 3.6.
"""
