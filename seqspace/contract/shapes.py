"""A trial pass through an economy that reports a wrong shape in its author's terms."""

import traceback
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import torch
from torch import Tensor

from seqspace.contract.evaluation import as_residuals, next_state, repeated, steady_period
from seqspace.contract.future import Future
from seqspace.contract.pieces import Axes, Profile, Target
from seqspace.errors import InputError, unknown_name
from seqspace.shocks.process import ShockProcess
from seqspace.values import Values

if TYPE_CHECKING:
    from seqspace.contract.economy import Economy


def check_shapes(economy: "Economy") -> None:
    """Call every method once at the steady state; raise `InputError` at the first misfit."""
    steady = economy.steady
    # Sizes that no known dimension of the economy has, so that nothing broadcasts by accident.
    taken = {size for value in (steady.state | steady.policy).values() for size in value.shape}
    nodes, batch, _, _, other_batch, *_ = (size for size in range(5, 99, 2) if size not in taken)
    with torch.no_grad():
        try:
            _Trial(economy, nodes, batch).run()
        except InputError:
            # A residual's own dimension may have had the batch's size by chance.
            _Trial(economy, nodes, other_batch).run()


class _Trial:
    def __init__(self, economy: "Economy", nodes: int, batch: int) -> None:
        self.economy, self.steady = economy, economy.steady
        self.nodes, self.batch = nodes, batch

    def run(self) -> None:
        economy, today, tomorrow = self.economy, (self.batch,), (self.nodes, self.batch)
        self.period(today)
        now = steady_period(economy, self.batch)
        resting = Values(ShockProcess(economy.shocks()).resting() | self.steady.shock)
        for batch in (today, tomorrow):
            self.transition(now, repeated(resting, batch), batch)
        ahead = next_state(economy, now, repeated(resting, tomorrow), tomorrow)
        period = Values(
            {**ahead, **repeated(self.steady.policy, tomorrow), **self.period(tomorrow)}
        )
        weights = next(iter(ahead.values())).new_full(tomorrow, 1 / self.nodes)
        future = Future(lambda: (period, weights), torch.Generator())

        self.residuals("training_residuals", now, future)
        now = Values(now | dict(self.call("settle", now, future)))
        if not self.residuals("residuals", now, future):
            raise self.error("residuals", "returned nothing; name at least one error")
        for name, target in self.call("targets", now, future).items():
            if not isinstance(target, Target):
                raise self.error("targets", f"must give a seqspace.Target for {name!r}")
            self.cells("targets", name, target.prediction, None)
            self.fits("targets", f"the target of {name}", target.target, target.prediction.shape)
        for name, value in self.call("variables", now).items():
            self.cells("variables", name, value, None)
            if value.dim() > 2:
                raise self.error("variables", f"gave {name!r} more than one dimension of its own")
        for name, profile in self.call("profiles", now).items():
            if not isinstance(profile, Profile):
                raise self.error("profiles", f"must give a seqspace.Profile for {name!r}")
            self.cells("profiles", name, profile.value, profile.axes)
        for name in economy.histograms():
            if name not in self.steady.state:
                raise unknown_name("entry of the state in histograms()", name, self.steady.state)

    def period(self, batch: tuple[int, ...]) -> Mapping[str, Tensor]:
        steady = self.steady
        return self.call("period", repeated(steady.state, batch), repeated(steady.policy, batch))

    def transition(self, now: Values, shock: Values, batch: tuple[int, ...]) -> None:
        state = self.call("transition", now, shock)
        if set(state) != set(self.steady.state):
            raise self.error(
                "transition",
                f"returned {sorted(state)}, but the steady state's state is "
                f"{sorted(self.steady.state)}; return exactly those",
            )
        for name, like in self.steady.state.items():
            self.fits("transition", name, state[name], batch + like.shape)

    def residuals(self, method: str, now: Values, future: Future) -> bool:
        residuals = as_residuals(self.call(method, now, future))
        for name, residual in residuals.items():
            self.cells(method, name, residual.value, residual.axes)
            if residual.weight is not None:
                self.fits(method, f"the weight of {name}", residual.weight, residual.value.shape)
        return bool(residuals)

    def call(self, method: str, *arguments: Any) -> Mapping[str, Any]:
        try:
            result = getattr(self.economy, method)(*arguments)
        except InputError:
            raise
        except NotImplementedError:
            raise self.error(method, "is missing; every economy defines it") from None
        except (RuntimeError, ValueError, AttributeError, KeyError, IndexError, TypeError) as error:
            frames = traceback.extract_tb(error.__traceback__)
            frame = frames[min(1, len(frames) - 1)]
            hint = (
                f". In this trial {self.batch} is the batch and {self.nodes} the quadrature "
                "nodes; give a value per state a last dimension with x[..., None]"
            )
            raise self.error(
                method,
                f"failed at line {frame.lineno}, `{frame.line}`: {str(error).splitlines()[0]}"
                + (hint if "size" in str(error) else ""),
            ) from error
        if not isinstance(result, Mapping):
            raise self.error(method, f"must return a dict by name, not {type(result).__name__}")
        return result

    def cells(self, method: str, name: str, value: Any, axes: Axes | None) -> None:
        """Require the shape [batch, *cells]."""
        self.tensor(method, name, value)
        if value.shape[:1] != (self.batch,) or value.shape[1:2] == (self.batch,):
            forgot = value.shape[:2] == (self.nodes, self.batch)
            raise self.error(
                method,
                f"gave {name!r} the shape {self.spell(value.shape)}, but it needs one entry per "
                "state, [batch, ...]" + ("; put it inside future.expect()" if forgot else ""),
            )
        if axes is not None and [len(labels) for labels in axes.values()] != [*value.shape[1:]]:
            sizes = {axis: len(labels) for axis, labels in axes.items()}
            raise self.error(
                method, f"gave {name!r} the shape {self.spell(value.shape)} but the axes {sizes}"
            )

    def fits(self, method: str, name: str, value: Any, shape: tuple[int, ...]) -> None:
        """Require a value that broadcasts to `shape`."""
        self.tensor(method, name, value)
        pairs = zip(reversed(value.shape), reversed(shape), strict=False)
        if value.dim() > len(shape) or any(have not in (1, want) for have, want in pairs):
            raise self.error(
                method,
                f"gave {name!r} the shape {self.spell(value.shape)}, but it needs "
                f"{self.spell(shape)}",
            )

    def tensor(self, method: str, name: str, value: Any) -> None:
        if not isinstance(value, Tensor):
            raise self.error(method, f"gave {name!r} as {type(value).__name__}, not as a tensor")

    def spell(self, shape: tuple[int, ...]) -> str:
        words = {self.nodes: "nodes", self.batch: "batch"}
        return f"[{', '.join(words.get(size, str(size)) for size in shape)}]"

    def error(self, method: str, problem: str) -> InputError:
        return InputError(f"{type(self.economy).__name__}.{method}() {problem}")
