"""A network with one layer to solve for: polynomials and hinge units of whitened inputs."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor, nn

from seqspace.base.devices import chunk_size
from seqspace.networks.encoders import Encoder
from seqspace.networks.heads import Head
from seqspace.networks.policy import Policy
from seqspace.networks.products import Products

_CACHED_NUMBERS = 2**17
# More outputs than this never get a backward pass each.
_MOST_SLOPES = 48


class Series(nn.Module):
    """Inputs [..., size] to outputs [..., outputs]. It starts at zero, and grows in training.

    The inputs, less `mean`, are whitened into `dimensions` factors. The features are a constant,
    the factors, products of factors, and units, in that order. After `size` inputs may come some
    `plain` ones, each of which is only scaled, and is a factor that enters nothing else.

    box [2, size], bounds [2, dimensions]: the inputs and the factors are clamped to them, so that
        a stray state meets only the rule.
    terms [products, degree]: the factors in each product, counted from 1; 0 is none.
    units [count, 1 + dimensions]: each gives t = b + w @ factors, and the smoothed kink √(t² + 1).
    weights [features, outputs].
    limits [2, outputs]: the outputs are clamped to them, so that no state makes them run wild.
    """

    mean: Tensor
    whitening: Tensor
    box: Tensor
    bounds: Tensor
    terms: Tensor
    units: Tensor
    limits: Tensor
    _plan: tuple[Tensor, Products] | None = None

    def __init__(self, size: int, outputs: int, plain: int = 0) -> None:
        super().__init__()
        self.plain, size = plain, size + plain
        zeros = torch.zeros((), dtype=torch.float64).new_zeros
        self.register_buffer("mean", zeros(size))
        self.register_buffer("whitening", zeros(size, 0))
        self.register_buffer("box", zeros(2, size))
        self.register_buffer("bounds", zeros(2, 0))
        self.register_buffer("terms", torch.zeros(0, 2, dtype=torch.long))
        self.register_buffer("units", zeros(0, 1))
        self.register_buffer("limits", zeros(2, outputs))
        self.weights = nn.Parameter(zeros(1, outputs))

    @property
    def dimensions(self) -> int:
        return self.whitening.shape[1]

    @property
    def mixed(self) -> int:
        """How many of the factors, from the first, enter products and units."""
        return max(self.dimensions - self.plain, 0)

    def __len__(self) -> int:
        return len(self.weights)

    def whitened(self, inputs: Tensor) -> Tensor:
        """Inputs [batch, size] to factors [dimensions, batch], before they are clamped."""
        return self.whitening.T @ (inputs - self.mean).T

    def _boxed(self, inputs: Tensor) -> Tensor:
        return self.whitened(inputs.clamp(self.box[0], self.box[1]))

    def factors(self, inputs: Tensor) -> Tensor:
        """[1 + dimensions, batch]: a row of ones, and the clamped factors.

        Features come before the batch throughout, since whole rows are far quicker to pick.
        """
        clamped = self._boxed(inputs).clamp(self.bounds[0, :, None], self.bounds[1, :, None])
        return torch.cat([inputs.new_ones(1, len(inputs)), clamped])

    @staticmethod
    def hinges(factors: Tensor, units: Tensor) -> Tensor:
        """[len(units), batch]."""
        return (units @ factors).square_().add_(1).sqrt_()

    @property
    def products(self) -> Products:
        if self._plan is None or self._plan[0] is not self.terms:
            self._plan = (self.terms, Products(self.terms.tolist(), self.terms))
        return self._plan[1]

    def set_terms(self, terms: list[tuple[int, ...]]) -> None:
        """The same as assigning their table, but with no need to read it back from the device."""
        products = Products(terms, self.terms)
        self.terms, self._plan = products.table, (products.table, products)

    def _parts(self, inputs: Tensor) -> list[Tensor]:
        factors = self.factors(inputs)
        return [factors, self.products(factors), self.hinges(factors, self.units)]

    def features(self, inputs: Tensor) -> Tensor:
        """Inputs [batch, size] to features [count, batch]."""
        return torch.cat(self._parts(inputs))

    def forward(self, inputs: Tensor) -> Tensor:
        flat = inputs.flatten(0, -2)
        outputs = _WithSlopes.apply(flat, self) if flat.requires_grad else self.outputs(flat)
        return outputs.clamp(self.limits[0], self.limits[1]).unflatten(0, inputs.shape[:-1])

    def outputs(self, inputs: Tensor) -> Tensor:
        """[batch, size] to [batch, outputs], a few states at a time so as to stay in the cache."""
        weights, size = self.weights.detach(), _chunk(inputs, len(self))
        if len(inputs) <= size:
            return self.features(inputs).T @ weights
        return torch.cat([(weights.T @ self.features(chunk)).T for chunk in inputs.split(size)])

    def slopes(self, inputs: Tensor) -> Tensor:
        """The outputs' slopes [batch, outputs, dimensions] in the factors."""
        weights = self.weights.detach()
        linear, of_terms, of_units = weights.split(
            [1 + self.dimensions, len(self.terms), len(self.units)]
        )
        products, (shared, factor, term) = self.products.lesser
        through_terms = weights.new_zeros(len(products.terms), *linear.shape)
        through_terms.index_put_((shared, factor), of_terms[term], accumulate=True)
        through = torch.cat([through_terms, self.units[:, :, None] * of_units[:, None]])[:, 1:]
        results = []
        for chunk in inputs.split(_chunk(inputs, len(through))):
            factors = self.factors(chunk)
            t = self.units @ factors
            parts = torch.cat([products(factors), t * t.square().add_(1).rsqrt_()])
            slopes = (parts.T @ through.flatten(1)).view(len(chunk), *linear[1:].shape) + linear[1:]
            results.append(slopes * (factors[1:] == self._boxed(chunk)).T[..., None])
        return torch.cat(results).mT

    def pulled_back(self, inputs: Tensor, gradient: Tensor) -> Tensor:
        """`gradient` [batch, outputs] times those slopes, without forming them."""
        factors, (products, (shared, factor, term)) = self.factors(inputs), self.products.lesser
        linear, of_terms, of_units = (self.weights.detach() @ gradient.T).split(
            [1 + self.dimensions, len(self.terms), len(self.units)]
        )
        t = self.units @ factors
        pulls = linear + self.units.T @ (of_units * t * t.square().add_(1).rsqrt_())
        pulls.index_add_(0, factor, products(factors)[shared] * of_terms[term])
        return (pulls[1:] * (factors[1:] == self._boxed(inputs))).T

    def snapshot(self) -> dict[str, Tensor]:
        return {name: value.detach().clone() for name, value in self.state_dict().items()}

    def _load_from_state_dict(self, saved: Mapping[str, Any], prefix: str, *rest: Any) -> None:
        # A saved series has grown, so only its inputs and its outputs need to match.
        fixed = {"mean": 0, "weights": 1}
        if all(
            prefix + name in saved
            and saved[prefix + name].shape[at] == getattr(self, name).shape[at]
            for name, at in fixed.items()
        ):
            for name, own in self.state_dict(keep_vars=True).items():
                own.data = own.new_empty(saved[prefix + name].shape)
        self._plan = None
        super()._load_from_state_dict(saved, prefix, *rest)


def _chunk(inputs: Tensor, features: int) -> int:
    return max(chunk_size(_CACHED_NUMBERS, features, inputs.device), 64)


class _WithSlopes(torch.autograd.Function):
    """A Newton step takes a backward pass for each condition, and they share the slopes."""

    @staticmethod
    def forward(ctx: Any, inputs: Tensor, series: Series) -> Tensor:
        ctx.series, ctx.inputs, ctx.slopes, ctx.inside = series, inputs.detach(), None, None
        return series.outputs(inputs)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        series, inputs = ctx.series, ctx.inputs
        if gradient.shape[1] > _MOST_SLOPES:
            pulls = series.pulled_back(inputs, gradient)
        else:
            ctx.slopes = series.slopes(inputs) if ctx.slopes is None else ctx.slopes
            pulls = (gradient[:, None] @ ctx.slopes)[:, 0]
        if ctx.inside is None:
            ctx.inside = (inputs > series.box[0]) & (inputs < series.box[1])
        return pulls @ series.whitening.T * ctx.inside, None


class SeriesNetwork(Policy):
    """The network that Newton steps train. It sees either the state or the history."""

    def __init__(
        self, encoder: Encoder, heads: Mapping[str, Head], state: int | None, plain: int = 0
    ) -> None:
        super().__init__(encoder, heads)
        self.sees_state = state is not None
        self.series = Series(encoder.size if state is None else state, sum(self.sizes), plain)

    def forward(self, history: Tensor, state: Tensor | None = None) -> Tensor:
        return self.series(state if self.sees_state else history)
