"""Features that a series might gain, and the choice among them."""

from collections.abc import Iterable, Sequence

import torch
from torch import Tensor

from seqspace.newton.fitting import Fit

_PRODUCTS, _HINGES = 500, 200
# A hinge needs this many states on each side, or it would fit them alone.
_SUPPORT = 12
# How far a hinge's corner is rounded, in standard deviations.
_SHARPEST, _SOFTEST = 0.01, 1.0
# A product costs less than a hinge and carries further beyond the sample, so a hinge's gain counts
# for less, and it must rest on more states.
_HINGE_FAVOUR, _STATES_FOR_PRODUCT, _STATES_FOR_HINGE = 0.5, 3, 10
# Among so many candidates, some fit a few states' noise by chance.
_STATES_IF_NOISY = 15


def as_table(terms: Iterable[Sequence[int]], like: Tensor) -> Tensor:
    """Terms as rows of factors, with zeros in front so that all are as long."""
    rows = [[factor for factor in term if factor] for term in terms]
    width = max([2, *map(len, rows)])
    return like.new_tensor([[0] * (width - len(row)) + row for row in rows]).view(len(rows), width)


def products(fit: Fit, degree: int, generator: torch.Generator) -> Tensor:
    """New terms, of up to two factors more than one that the series has, the simplest first."""
    factors = range(1, fit.series.dimensions + 1)
    known = {tuple(filter(None, term)) for term in fit.series.terms.tolist()}
    found: set[tuple[int, ...]] = set()
    latest = known | {(factor,) for factor in factors}
    for _ in range(2):
        longer = {tuple(sorted((*term, f))) for term in latest for f in factors} - known
        latest = {term for term in longer if len(term) <= degree}
        found |= latest
        if len(found) * len(factors) > 8 * _PRODUCTS:
            break
    ordered = sorted(found, key=lambda term: (len(term), term[::-1]))
    if len(ordered) > _PRODUCTS:
        simple, rest = ordered[: _PRODUCTS // 2], ordered[_PRODUCTS // 2 :]
        order = fit.weight.new_empty(len(rest)).uniform_(generator=generator).argsort()
        ordered = simple + [rest[index] for index in order[: _PRODUCTS // 2].tolist()]
    return as_table(ordered, fit.series.terms)


def hinges(fit: Fit, errors: Tensor, generator: torch.Generator) -> Tensor:
    """Units through states with large `errors` [states, targets]. Their directions are random, or
    near those that the errors, the outputs and the present units suggest."""

    def uniform() -> Tensor:
        return errors.new_empty(_HINGES, 1).uniform_(generator=generator)

    def unit(rows: Tensor) -> Tensor:
        return rows / rows.norm(dim=1, keepdim=True).clamp_min(1e-300)

    series, factors = fit.series, fit.series.factors(fit.inputs)[1:]
    size = errors.square().sum(1) + 1e-300
    centre = factors @ size / size.sum()
    # Errors that lie along a kink are spread least across it.
    across = torch.linalg.eigh(((factors.T - centre).T * size) @ (factors.T - centre))[1].T
    outputs = series(fit.inputs)[:, : errors.shape[1]].T @ (factors * fit.weight).T
    hints = unit(torch.cat([across[:1], across[-1:], centre[None], outputs, series.units[:, 1:]]))
    random = unit(factors.new_empty(_HINGES, len(factors)).normal_(generator=generator))
    picked = hints[(uniform()[:, 0] * len(hints)).long()]
    directions = unit(picked + random * 10 ** (3 * uniform() - 2))

    through = torch.multinomial(size, _HINGES, replacement=True, generator=generator)
    corner = (directions * factors.T[through]).sum(1, keepdim=True)
    rounding = _SHARPEST * (_SOFTEST / _SHARPEST) ** uniform()
    return supported(fit, torch.cat([-corner, directions], 1) / rounding)


def supported(fit: Fit, units: Tensor) -> Tensor:
    above = (units @ fit.series.factors(fit.inputs) > 0).sum(1)
    return units[(above >= _SUPPORT) & (len(fit.inputs) - above >= _SUPPORT)]


def best(
    products: Tensor,
    hinges: Tensor,
    basis: Tensor,
    left: Tensor,
    count: int,
    goal: float,
    *,
    noisy: bool,
) -> tuple[list[int], list[int]]:
    """Which products and hinges, each [candidates, batch], to take, by orthogonal matching pursuit.

    They are to fit `left` [batch, targets] beyond the orthonormal `basis` [features, batch], until
    its sum of squares is `goal`.
    """
    candidates = torch.cat([products, hinges])
    candidates /= candidates.norm(dim=1, keepdim=True).clamp_min(1e-300)
    candidates -= (candidates @ basis.T) @ basis
    favour = torch.cat(
        [
            left.new_ones(len(products)),
            left.new_full((len(hinges),), _HINGE_FAVOUR),
        ]
    )
    sizes, overlaps = candidates.square().sum(1), candidates @ left
    taken, refused = candidates[:0], 0
    picks: list[int] = []
    while len(picks) < min(count, len(sizes)) and refused < count and left.square().sum() > goal:
        gains = favour * torch.where(sizes > 1e-9, overlaps.square().sum(1) / sizes, 0)
        pick = int(gains.argmax())
        if not gains[pick] > 0:
            break
        fresh = candidates[pick] - (taken @ candidates[pick]) @ taken
        fresh = fresh / fresh.norm()
        weights = fresh @ left
        parts = fresh * (left @ weights)
        needed = _STATES_FOR_PRODUCT if pick < len(products) else _STATES_FOR_HINGE
        if parts.sum() ** 2 < max(needed, _STATES_IF_NOISY * noisy) * parts.square().sum():
            sizes[pick], refused = 0, refused + 1
            continue
        shared = candidates @ fresh
        sizes, overlaps = sizes - shared.square(), overlaps - shared[:, None] * weights
        taken, left = torch.cat([taken, fresh[None]]), left - fresh[:, None] * weights
        picks.append(pick)
    first = len(products)
    return [p for p in picks if p < first], [p - first for p in picks if p >= first]
