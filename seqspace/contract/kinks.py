"""Tells whether an economy's conditions have a kink, by following the operations behind them."""

from collections.abc import Iterable, Sequence
from enum import Flag, auto
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from seqspace.contract.equations import Equations
from seqspace.contract.evaluation import repeated, this_period
from seqspace.contract.riskless import Riskless, split

_KINKS = {
    "clamp", "clamp_min", "clamp_max", "clip", "maximum", "minimum", "max", "min", "fmax", "fmin",
    "amax", "amin", "relu", "leaky_relu", "hardtanh", "threshold", "abs", "absolute", "hypot",
    "lt", "le", "gt", "ge", "less", "less_equal", "greater", "greater_equal",
    "sign", "sgn", "signbit", "heaviside", "floor", "ceil", "round", "trunc",
    # Kinks are often written in a smoothed form.
    "softplus", "sigmoid", "expit", "tanh", "logaddexp", "logsumexp",
}  # fmt: skip
# These read only the shape or the type of any tensor after the first, or of all.
_OF_THE_FIRST, _OF_NONE = ("to", "type_as", "expand_as", "view_as"), ("_like", "new_")
# Kinks along a longer grid than this are many and small, and average out in the aggregates.
_MOST_CELLS = 32


class _Mark(Flag):
    """MOVES with the state or the policy; is a sum of SQUARES; has passed through a KINK."""

    MOVES = auto()
    SQUARES = auto()
    KINK = auto()


_NONE = _Mark(0)


class _Watch(TorchFunctionMode):
    def __init__(self) -> None:
        super().__init__()
        # Each tensor is kept, so that no other takes its id.
        self._marks: dict[int, tuple[Tensor, _Mark]] = {}

    def mark(self, values: Iterable[Any], mark: _Mark) -> None:
        self._marks |= {id(value): (value, mark) for value in _tensors(values)}

    def marks(self, values: Iterable[Any]) -> _Mark:
        found = _NONE
        for value in _tensors(values):
            found |= self._marks.get(id(value), (value, _NONE))[1]
        return found

    def __torch_function__(
        self, function: Any, types: Any, args: Sequence[Any] = (), kwargs: Any = None
    ) -> Any:
        result = function(*args, **(kwargs or {}))
        name = getattr(function, "__name__", "").strip("_")
        read = args[:1] if name in _OF_THE_FIRST else [*args, *(kwargs or {}).values()]
        if (given := self.marks(read)) and not any(part in name for part in _OF_NONE):
            mark = given if name in ("add", "radd", "sum") else given & ~_Mark.SQUARES
            if _keeps_squares(name, args, given):
                mark |= _Mark.SQUARES
            if any(_is_kink(name, args, given, own) for own in _tensors([result])):
                mark |= _Mark.KINK
            self.mark(args[:1] if name == "setitem" else [result], mark)
        return result


def _tensors(values: Iterable[Any]) -> Iterable[Tensor]:
    for value in values:
        if isinstance(value, Tensor):
            yield value
        elif isinstance(value, list | tuple):
            yield from _tensors(value)


def _is_power(name: str, args: Sequence[Any], exponent: float) -> bool:
    given = args[1] if name == "pow" and len(args) > 1 else None
    return isinstance(given, int | float) and given == exponent


def _keeps_squares(name: str, args: Sequence[Any], given: _Mark) -> bool:
    if name in ("mul", "rmul", "div", "truediv") and len(args) == 2:
        return args[0] is args[1] or (_Mark.SQUARES in given and not isinstance(args[1], Tensor))
    return name == "square" or _is_power(name, args, 2)


def _is_kink(name: str, args: Sequence[Any], given: _Mark, result: Tensor) -> bool:
    # What is computed without gradients only steers, as a root finder's bracket does.
    steers = not result.requires_grad if result.is_floating_point() else not torch.is_grad_enabled()
    if result.numel() > _MOST_CELLS or steers:
        return False
    if name == "sqrt" or _is_power(name, args, 0.5):
        return _Mark.SQUARES in given
    # The size of something that rests far from zero is only a scale.
    return name in _KINKS and not ("abs" in name and bool(result.gt(1e-6).all()))


@torch.inference_mode(False)
@torch.enable_grad()
def has_kinks(economy: Equations) -> bool:
    """Whether a maximum, a comparison or the like of some aggregate reaches the conditions, the
    next state or what is settled. Guards do not count."""
    if "_choices" in economy._modules:
        return True
    system, watch = Riskless(economy, {}), _Watch()
    state, shock = (flat.clone().requires_grad_() for flat in (system.state, system.shock))
    policy = repeated(economy.steady.policy.map(lambda value: value.clone().requires_grad_()), (1,))
    unsettled = this_period(economy, split(system.state, economy.steady.state), policy)
    # Reading which regime holds is no kink.
    watch.mark([state, *policy.values(), *[shock] * (not system.process.markov)], _Mark.MOVES)
    vars(economy)["guard"] = lambda name, value, *, minimum: value
    try:
        with watch:
            outcome = system.evaluate(state, policy, policy, shock)
    finally:
        del vars(economy)["guard"]
    ahead = [value for name, value in outcome.ahead.items() if name not in economy.carried]
    settled = [value for name, value in outcome.now.items() if name not in unsettled]
    return _Mark.KINK in watch.marks([*outcome.errors.values(), *ahead, *settled])
