"""Whether the riskless economy returns to its steady state."""

from functools import lru_cache

import numpy as np

from seqspace_olg.calibration import Calibration
from seqspace_olg.steady import Riskless, riskless_steady_state


@lru_cache(maxsize=8)
def is_explosive(c: Calibration) -> bool:
    """True if no path of the linearised one-asset economy stays near its steady state.

    Excess saving at t is Σ a_j log K_(t+j). A unique bounded path exists when Σ a_j z^j winds once
    around zero as z goes round the unit circle; each winding short of that is a root too many
    outside it.
    """
    rest = riskless_steady_state(c)
    response = _saving_response(c, rest)
    leads = np.arange(1 - c.cohorts, c.cohorts)
    coefficients = np.zeros(max(2**14, 16 * c.cohorts))
    coefficients[leads] = [np.trace(response, lead) for lead in leads]
    rental = rest.R - 1 + rest.delta
    coefficients[1] -= rest.K + c.bond_supply * (1 - c.alpha) * rental / rest.R**2
    curve = np.fft.ifft(coefficients)
    return bool(np.angle(np.roll(curve, -1) / curve).sum() < np.pi)


def _saving_response(c: Calibration, rest: Riskless) -> np.ndarray:
    """[age, date]: the slope of a household's saving in the log K that it meets at each age."""
    step = 1e-20  # A complex step differentiates without rounding error.
    K = rest.K * (1 + 1j * step * np.eye(c.cohorts))
    R = 1 - rest.delta + c.alpha * K ** (c.alpha - 1)
    income = (1 - c.alpha) * K**c.alpha * c.labor_shares()[:, None]
    response, start = np.zeros(K.shape), 0
    for end in (np.flatnonzero(rest.life.saving == 0) + 1).tolist():
        log_return = np.log(R[start:end]).cumsum(0)
        patience = np.log(c.beta) * np.arange(end - start)[:, None]
        earned = income[start:end] * np.exp(-log_return)
        cost = np.exp((patience + log_return) / c.gamma - log_return)
        surplus = earned - cost * earned.sum(0) / cost.sum(0)
        # Discounted terms are summed from their small end, which keeps their digits.
        saved = surplus.cumsum(0) if rest.R < 1 else surplus - surplus[::-1].cumsum(0)[::-1]
        response[start:end] = (np.exp(log_return) * saved).imag / step
        start = end
    return response
