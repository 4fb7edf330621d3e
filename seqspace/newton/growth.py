"""Gives a series the features that its errors call for.

Candidates are its products times further factors, and hinges through states with large errors.
Those that explain the most are taken in turn. So smooth economies get polynomials, and kinks get
hinges, without anyone saying which there are.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from seqspace.networks.products import Products
from seqspace.networks.whitening import whitening
from seqspace.newton import candidates
from seqspace.newton.alignment import aligned
from seqspace.newton.fitting import Fit, orthonormalising

_MOST_TARGETS, _MOST_ALIGNED = 8, 100
# A step moves a distribution in directions that shocks hardly do. A series that leant on those
# would answer its own step, which the linear solution's slopes know nothing of. Fainter directions
# come in as the steps shorten.
_FAINTEST, _FAINTEST_AT_LAST, _LONG_STEP = 1e-6, 1e-9, 0.3


@dataclass(frozen=True)
class Limits:
    """The most features in all, the most hinge units, and the highest degree.

    noisy: part of the errors is no function of the inputs, as when those leave out the state.
    """

    features: int
    units: int
    degree: int
    noisy: bool = False


class Grower:
    def __init__(self, fit: Fit, limits: Limits, generator: torch.Generator) -> None:
        self.fit, self.series, self.limits, self.generator = fit, fit.series, limits, generator

    def reframe(
        self, margin: float, *, ranked: bool, relevant: Tensor | None = None,
        moved: float = _LONG_STEP,
    ) -> None:  # fmt: skip
        """Whiten the inputs anew if they have moved far, and refit the same function.

        `margin` is as in `Fit.fence`, and `ranked` as in `whitening`.
        Only the `relevant` inputs [size] are used. `moved` is the size of the last step.
        """
        fit, series = self.fit, self.series
        mean = fit.weight @ fit.inputs
        centred = (fit.inputs - mean) * (1 if relevant is None else relevant)
        covariance = (centred.T * fit.weight) @ centred
        faintest = max(ranked * _FAINTEST * min(moved / _LONG_STEP, 1) ** 2, _FAINTEST_AT_LAST)
        fresh = whitening(covariance, ranked=ranked, faintest=faintest)
        if fresh.shape[1] <= series.dimensions * (1.2 if ranked else 1) and self._still_white():
            fit.fence(margin, ranked=ranked)
            return
        before, earlier, products = (
            series(fit.points),
            series.factors(fit.inputs),
            len(series.terms),
        )
        series.mean, series.whitening, series.terms = mean, fresh, series.terms[:0]
        fit.fence(margin, ranked=ranked)
        # The units keep their places, as the old factors are linear in the new ones.
        series.units = series.units @ earlier @ torch.linalg.pinv(series.factors(fit.inputs))
        fit.refit(before)
        for _ in range(self.limits.degree - 1):
            if (missing := products - len(series.terms)) > 0:
                self._add(before - series(fit.points), max(missing // 2, 4), 1e-13, units=0)
                fit.refit(before)

    def _still_white(self) -> bool:
        if not self.series.dimensions:
            return True
        factors, weight = self.series.whitened(self.fit.inputs), self.fit.weight
        mean, square = factors @ weight, factors.square() @ weight
        leading = (square - mean.square())[:4]
        return bool(mean[:4].abs().max() < 1.5 and leading.min() > 0.1 and square.max() < 9)

    def grow(self, errors: Tensor, count: int, enough: float) -> None:
        """Add up to `count` features with weights of zero, until what they cannot fit of `errors`
        [batch, outputs] has a root mean square of `enough`."""
        still = errors.new_zeros(len(self.fit.halo), errors.shape[1])
        room = self.limits.units - len(self.series.units)
        self._add(torch.cat([errors[self.fit.kept], still]), count, enough, units=room)

    def _add(self, errors: Tensor, count: int, enough: float, *, units: int) -> None:
        fit, series = self.fit, self.series
        count, goal = min(count, self.limits.features - len(series)), enough**2 * errors.shape[1]
        if count < 1 or not series.dimensions:
            return
        features = series.features(fit.points) * fit.root
        basis = orthonormalising(features @ features.T) @ features
        left = errors * fit.root[:, None]
        left = left - basis.T @ (basis @ left)
        if left.shape[1] > _MOST_TARGETS:
            left = left @ torch.linalg.eigh(left.T @ left)[1][:, -_MOST_TARGETS:]
        if not left.square().sum() > goal:
            return
        factors = series.factors(fit.points)

        def choose(terms: Tensor, hinges: Tensor) -> tuple[Tensor, Tensor]:
            rows = (Products(terms)(factors) * fit.root, series.hinges(factors, hinges) * fit.root)
            noisy = self.limits.noisy
            of_terms, of_hinges = candidates.best(*rows, basis, left, count, goal, noisy=noisy)
            return terms[of_terms], hinges[of_hinges]

        hinges = series.units[:0]
        if units > 0:
            hinges = candidates.hinges(fit, left[: len(fit.inputs)], self.generator)
        terms, hinges = choose(candidates.products(fit, self.limits.degree, self.generator), hinges)
        if len(hinges):
            first = hinges[: max(_MOST_ALIGNED // len(factors), 2)]
            moved = candidates.supported(fit, aligned(first, factors, fit.root, basis, left))
            terms, hinges = choose(terms, torch.cat([moved, hinges]))
        self._append(terms, hinges[:units])

    def _append(self, terms: Tensor, units: Tensor) -> None:
        series = self.series
        before, after = series.weights.data.tensor_split([len(series) - len(series.units)])
        fresh = [before.new_zeros(len(new), before.shape[1]) for new in (terms, units)]
        series.weights.data = torch.cat([before, fresh[0], after, fresh[1]])
        series.terms = candidates.as_table(series.terms.tolist() + terms.tolist(), terms)
        series.units = torch.cat([series.units, units])
