"""Features that a series might gain."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from seqspace.networks.series import Series
from seqspace.newton import settings
from seqspace.newton.fitting import Fit


def products(
    series: Series, degree: int, generator: torch.Generator, *, ranked: bool = False
) -> list[tuple[int, ...]]:
    """New terms, of up to two factors more than one that the series has, the simplest first.

    Of many `ranked` factors, a long product of the first is simpler than a short one of the last.
    """
    factors, known = range(1, series.mixed + 1), set(series.products.terms)
    found: set[tuple[int, ...]] = set()
    latest = known | {(factor,) for factor in factors}
    for _ in range(2):
        longer = {tuple(sorted((*term, f))) for term in latest for f in factors} - known
        latest = {term for term in longer if len(term) <= degree}
        found |= latest
        if len(found) * len(factors) > 8 * settings.PRODUCTS:
            break
    ordered, half = sorted(found, key=lambda term: (len(term), term[::-1])), settings.PRODUCTS // 2
    if ranked:
        ordered.sort(key=lambda term: math.prod(factor + 1 for factor in term))
        ordered = ordered[: 4 * settings.PRODUCTS]
    if len(ordered) <= settings.PRODUCTS:
        return ordered
    draws = series.mean.new_empty(len(ordered) - half).uniform_(generator=generator)
    return ordered[:half] + [ordered[half + at] for at in np.argsort(draws.cpu().numpy())[:half]]


def hinges(fit: Fit, errors: Tensor, generator: torch.Generator) -> Tensor:
    """Units through states with large `errors` [states, targets]. Their directions are random, or
    near those that the errors, the outputs and the present units suggest."""

    def uniform() -> Tensor:
        return errors.new_empty(settings.HINGES, 1).uniform_(generator=generator)

    def unit(rows: Tensor) -> Tensor:
        return rows / rows.norm(dim=1, keepdim=True).clamp_min(1e-300)

    series, factors = fit.series, fit.series.factors(fit.inputs)[1 : 1 + fit.series.mixed]
    size = errors.square().sum(1) + 1e-300
    centre = factors @ size / size.sum()
    # Errors that lie along a kink are spread least across it.
    across = torch.linalg.eigh(((factors.T - centre).T * size) @ (factors.T - centre))[1].T
    outputs = series(fit.inputs)[:, : errors.shape[1]].T @ (factors * fit.weight).T
    hints = unit(
        torch.cat(
            [across[:1], across[-1:], centre[None], outputs, series.units[:, 1 : 1 + series.mixed]]
        )
    )
    random = unit(factors.new_empty(settings.HINGES, len(factors)).normal_(generator=generator))
    picked = hints[(uniform()[:, 0] * len(hints)).long()]
    directions = unit(picked + random * 10 ** (3 * uniform() - 2))

    through = torch.searchsorted(size.cumsum(0) / size.sum(), uniform()[:, 0])
    corner = (directions * factors.T[through.clamp_max(len(size) - 1)]).sum(1, keepdim=True)
    rounding = settings.SHARPEST * (settings.SOFTEST / settings.SHARPEST) ** uniform()
    return supported(fit, pad(torch.cat([-corner, directions], 1) / rounding, (0, series.plain)))


def along_limits(fit: Fit, choices: Tensor) -> Tensor:
    """Units across the directions in which `choices` [states, count] move while off their limits,
    where they are NaN. Each of tomorrow's nodes puts a kink at a place of its own."""
    series = fit.series
    factors, weight = (
        series.factors(fit.inputs)[: 1 + series.mixed],
        fit.weight * ~choices.isnan().T,
    )
    ridge = torch.eye(len(factors)).to(factors) / len(fit.inputs)
    gram = torch.stack([(factors * own) @ factors.T for own in weight]) + ridge
    slopes = torch.linalg.solve_ex(gram, (weight * choices.nan_to_num().T) @ factors.T)[0][:, 1:]
    directions = slopes / slopes.norm(dim=1, keepdim=True).clamp_min(1e-300)
    corners = factors.new_tensor(settings.CORNERS)[:, None, None].expand(-1, len(directions), 1)
    units = torch.cat([-corners, directions.expand(len(corners), -1, -1)], 2).flatten(0, 1)
    return supported(fit, pad(units / settings.ROUNDING_AT_LIMITS, (0, series.plain)))


def supported(fit: Fit, units: Tensor) -> Tensor:
    """`units`, with zeros for those that have too few states on one side."""
    above = (units @ fit.series.factors(fit.inputs) > 0).sum(1, keepdim=True)
    return units * (above.minimum(len(fit.inputs) - above) > settings.STATES_FOR_HINGE)
