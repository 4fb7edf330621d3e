"""Newton's method on a policy. Training and the path error take the same step.

The heads' raw inputs at a state s are x(s) = rule(s) + φ(s) W, with features φ. Hold tomorrow's
policy, and let T(s) be the inputs that meet today's conditions, so that one round of time
iteration would move the policy by

    u(s) = T(s) − x(s).                                                   (slopes, pointwise)

A move δ of tomorrow's policy moves T by (Fδ)(s) = Σⱼ δ(s′ⱼ) Fⱼ(s), over tomorrow's nodes j. With Π
the weighted least-squares projection on the features, the step δ = φ ΔW solves

    (1 + d − ΠF) δ = Πu.                                                  (projection, direction)

With d = 0 this is Newton's method on Galerkin's conditions Πu = 0. It carries an error over the
agents' whole horizon, which minimising squared residuals does not, and u + Fδ is then the distance
to the true policy. With d > 0 it is an implicit step of length 1/d along ẋ = T(x) − x, which needs
no good start. So d is the one way into Newton's basin: it rises when the linear model misses, and
falls when it holds (step, course).

The states come from simulated paths (sampling), and the features are chosen for the errors that
they explain (growth). Every threshold is in `settings`.

Judd (1992), "Projection methods for solving aggregate growth models", J. Economic Theory 58.
Kelley and Keyes (1998), "Convergence analysis of pseudo-transient continuation", SIAM J. Numerical
Analysis 35.
Deuflhard (2004), Newton Methods for Nonlinear Problems, Springer: sections 3.3 and 6.4.
Saad and Schultz (1986), "GMRES", SIAM J. Scientific and Statistical Computing 7.
"""
