"""Gives a series the features that its errors call for.

Candidates are its products times further factors, and hinges through states with large errors.
Those that explain the most are taken in turn. So smooth economies get polynomials, and kinks get
hinges, without anyone saying which there are.
"""

from dataclasses import dataclass, replace

import torch
from torch import Tensor
from torch.nn.functional import pad

from seqspace.linear.first_order import MOST_OUTPUTS
from seqspace.networks.products import Products
from seqspace.networks.series import Series
from seqspace.networks.whitening import whitening, whitening_after
from seqspace.newton import candidates, settings
from seqspace.newton.alignment import aligned
from seqspace.newton.fitting import Fit, orthonormalising
from seqspace.newton.pursuit import pursue


@dataclass(frozen=True)
class Scope:
    """What a step may do with its series.

    features, units, degree: the most in all, the most hinges, and the highest.
    count: the most features to add at once. enough: a misfit that calls for none.
    unexplained: the share of the step that does not either.
    kinked: the economy is known to have kinks, so hinges need not wait for products to fail.
    noisy: part of the errors is no function of the inputs, as when those leave out the state.
    halo: its weight. sound: a state that asks for no more than this keeps its whole weight.
    ranked: there are many factors, of which the first matter most.
    """

    features: int
    units: int
    degree: int
    count: int
    enough: float
    unexplained: float
    kinked: bool
    noisy: bool
    halo: float
    sound: float
    ranked: bool = False


def reframe(
    fit: Fit, scope: Scope, margin: float, generator: torch.Generator, *, faintest: float | None,
    relevant: Tensor | None = None, shocked: list[int] | None = None,
) -> None:  # fmt: skip
    """Fence the sample in. If it has moved far, whiten it anew and refit the same function.

    `margin` is as in `Fit.fence`. `faintest` is as in `whitening`, for a ranked state, and is None
    for any other. Only the `relevant` inputs [size] are used. A state with portfolios keeps more
    factors, and its `shocked` entries lead them.
    """
    series, ranked, mean = fit.series, faintest is not None, fit.weight @ fit.inputs
    centred, plain = (fit.inputs - mean).tensor_split([len(mean) - series.plain], 1)
    centred = centred * (1 if relevant is None else relevant)
    covariance = (centred.T * fit.weight) @ centred
    least = faintest or settings.FAINTEST[1]
    if shocked is None:
        fresh = whitening(covariance.cpu(), ranked=ranked, faintest=least)
    else:
        fresh = whitening_after(covariance.cpu(), shocked, faintest=least, most=settings.FACTORS)
    fresh = fresh.to(mean)
    fresh = torch.block_diag(fresh, (fit.weight @ plain.square()).clamp_min(1e-22).rsqrt().diag())
    if fresh.shape[1] <= series.dimensions * (1.2 if ranked else 1) and _still_white(fit):
        fit.fence(margin, ranked=ranked)
        return
    before, earlier, products = series(fit.points), series.factors(fit.inputs), len(series.terms)
    series.mean, series.whitening, series.terms = mean, fresh, series.terms[:0]
    fit.fence(margin, ranked=ranked)
    # The units keep their places, as the old factors are linear in the new ones.
    later = series.factors(fit.inputs)[: 1 + series.mixed]
    series.units = pad(series.units @ earlier @ torch.linalg.pinv(later), (0, series.plain))
    fit.refit(before)
    for _ in range(scope.degree // 2 + 1):
        if (missing := products - len(series.terms)) > 0:
            smooth = replace(scope, units=0, count=max(2 * missing // 3, 4))
            _add(fit, before - series(fit.points), smooth, 1e-13, generator)
            fit.refit(before)


def _still_white(fit: Fit) -> bool:
    if not fit.series.mixed:
        return True
    factors = fit.series.whitened(fit.inputs)[: fit.series.mixed]
    mean, square = factors @ fit.weight, factors.square() @ fit.weight
    leading = (square - mean.square())[:4]
    return bool((mean[:4].abs().max() < 1.5) & (leading.min() > 0.1) & (square.max() < 9))


def grow(fit: Fit, errors: Tensor, scope: Scope, enough: float, generator: torch.Generator) -> None:
    """Add features with weights of zero, until what they cannot fit of `errors` [batch, outputs]
    has a root mean square of `enough`."""
    still = errors.new_zeros(len(fit.halo), errors.shape[1])
    _add(fit, torch.cat([errors, still]), scope, enough, generator)


def _add(fit: Fit, errors: Tensor, scope: Scope, enough: float, generator: torch.Generator) -> None:
    errors = errors[:, :: 1 + (errors.shape[1] - 1) // MOST_OUTPUTS]
    series, outputs = fit.series, errors.shape[1]
    count, goal = min(scope.count, scope.features - len(series)), enough**2 * outputs
    if count < 1 or not series.mixed:
        return
    features = series.features(fit.points) * fit.root
    basis = orthonormalising(features @ features.T) @ features
    left = errors * fit.root[:, None]
    left = left - basis.T @ (basis @ left)
    if outputs > settings.MOST_TARGETS:
        left = left @ torch.linalg.eigh(left.T @ left)[1][:, -settings.MOST_TARGETS :]
    if not (unexplained := float(left.square().sum())) > goal:
        return
    factors = series.factors(fit.points)

    def chosen(
        terms: list[tuple[int, ...]], hinges: Tensor
    ) -> tuple[list[tuple[int, ...]], Tensor, float]:
        rows = Products(terms, series.terms)(factors), series.hinges(factors, hinges)
        found = pursue(
            rows[0] * fit.root, rows[1] * fit.root, basis, left, count, goal, scope.noisy
        )
        of_hinges = series.terms.new_tensor(found.hinges)
        return [terms[index] for index in found.products], hinges[of_hinges], found.left

    terms, hinges = (
        candidates.products(series, scope.degree, generator, ranked=scope.ranked),
        series.units[:0],
    )
    room = scope.units - len(series.units)
    rough = room > 0 and scope.kinked
    if not rough:
        terms, hinges, after = chosen(terms, hinges)
        rough = room > 0 and after > max(unexplained / 2, goal, settings.PRECISE**2 * outputs)
    if rough:
        hinges = candidates.hinges(fit, left[: len(fit.inputs)], generator)
        if fit.limited is not None:
            hinges = torch.cat([candidates.along_limits(fit, fit.limited), hinges])
        terms, hinges, _ = chosen(terms, hinges)
    if len(hinges):
        first = hinges[: max(settings.MOST_ALIGNED // len(factors), 2)]
        moved = aligned(
            first[:, : 1 + series.mixed], factors[: 1 + series.mixed], fit.root, basis, left
        )
        moved = candidates.supported(fit, pad(moved, (0, series.plain)))
        terms, hinges, _ = chosen(terms, torch.cat([moved, hinges]))
    _append(series, terms, hinges[: max(room, 0)])


def _append(series: Series, terms: list[tuple[int, ...]], units: Tensor) -> None:
    before, after = series.weights.data.tensor_split([len(series) - len(series.units)])
    fresh = [before.new_zeros(len(new), before.shape[1]) for new in (terms, units)]
    series.weights.data = torch.cat([before, fresh[0], after, fresh[1]])
    series.set_terms(series.products.terms + terms)
    series.units = torch.cat([series.units, units])
