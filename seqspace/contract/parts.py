"""Parts that bring their own heads and conditions, and how they join an economy's methods.

An economy that holds a part has its methods replaced, on the instance, by ones that add
the part's entries to its author's. The rest of the core then sees an ordinary economy.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from torch import Tensor, nn

from seqspace.base.errors import InputError
from seqspace.base.values import Values
from seqspace.contract.future import Future
from seqspace.contract.pieces import Histogram, Profile, Residual, Target
from seqspace.contract.steady import Steady
from seqspace.networks.heads import Head


@dataclass
class Period:
    """One call of an economy's `period`. A part adds to `results` what it needs in `now`."""

    given: Values
    batch: tuple[int, ...]
    guard: Callable[..., Tensor]
    results: dict[str, Tensor] = field(default_factory=dict)
    notes: dict[str, Any] = field(default_factory=dict)


class Part(nn.Module):
    """Each method gives what the part adds to the economy's method of the same name.

    All are private, since authors subclass some parts.
    """

    # The economy's attribute that holds it, and what tells its names from another part's.
    _name, _prefix = "", ""
    _has_targets = False
    _period: Period | None = None

    def _is_in(self, steady: Steady) -> bool:
        """False while the steady state is sought, for a part that finds its own share of it."""
        return True

    def _rest(self) -> tuple[Values, Values]:
        """That share, as state and policy, at the prices of the latest period."""
        return Values(), Values()

    def _complaint(self, *, found: bool) -> str | None:
        """What is wrong at the end of a search that has `found` a steady state, or has not."""
        return None

    def _forget(self) -> None:
        """Drop what was kept to speed up the search."""

    def _count_cells(self) -> int:
        return 0

    def _heads(self, economy: Any) -> Mapping[str, Head]:
        return {}

    def _transition(self, economy: Any, now: Values, shock: Values) -> Mapping[str, Tensor]:
        return {}

    def _residuals(
        self, economy: Any, now: Values, future: Future
    ) -> Mapping[str, Tensor | Residual]:
        return {}

    def _targets(self, economy: Any, now: Values, future: Future) -> Mapping[str, Target]:
        return {}

    def _variables(self, economy: Any, now: Values) -> Mapping[str, Tensor]:
        return {}

    def _profiles(self, economy: Any, now: Values) -> Mapping[str, Profile]:
        return {}

    def _histograms(self, economy: Any) -> Mapping[str, Histogram]:
        return {}


def parts_of(economy: nn.Module) -> list[Part]:
    return [module for module in economy._modules.values() if isinstance(module, Part)]


def defines(economy: object, method: str) -> bool:
    """Whether the economy's class has a method of its own in place of the contract's."""
    return sum(method in vars(kind) for kind in type(economy).__mro__) > 1


def join_parts(economy: nn.Module) -> None:
    """Name the economy's parts, and let its methods include them."""
    public = {n: m for n, m in economy._modules.items() if isinstance(m, Part) and n[0] != "_"}
    for name, part in public.items():
        part._name, part._prefix = name, f"{name}_" if len(public) > 1 else ""
    methods = ["period", "heads", "transition", "residuals", "training_residuals", "variables"]
    if public:
        methods += ["targets", "profiles", "histograms", "count_cells"]
    vars(economy).update({method: Joined(economy, method) for method in methods})


@contextmanager
def _opened(economy: Any, state: Values, policy: Values) -> Iterator[Period]:
    name, like = next(iter(economy.steady.state.items()))
    batch = state[name].shape[: state[name].dim() - like.dim()]
    period = Period(Values(state | policy), batch, economy.guard)
    parts = parts_of(economy)
    for part in parts:
        part._period = period
    try:
        yield period
    finally:
        for part in parts:
            part._period = None


def run_period(economy: Any, state: Values, policy: Values) -> tuple[Any, Period]:
    """What the author's `period` returns, and what its parts noted meanwhile."""
    with _opened(economy, state, policy) as period:
        return type(economy).period(economy, state, policy), period


class Joined:
    """An economy's method, with its parts' entries after the author's."""

    def __init__(self, economy: Any, method: str) -> None:
        self.economy, self.method = economy, method

    def __call__(self, *arguments: Any) -> Any:
        economy, method = self.economy, self.method
        if method == "period":
            own, period = run_period(economy, *arguments)
            for part in parts_of(economy):
                if part._name and part._name not in period.notes:
                    raise InputError(f"period() never calls self.{part._name}; call it once there")
            return self._merged(own, [period.results])
        if method == "count_cells":
            return self._own(method) or sum(part._count_cells() for part in parts_of(economy))
        if method == "training_residuals":
            return self._training_residuals(*arguments)
        if method == "residuals" and self._only_reports():
            return self._own(method, *arguments)
        # Asking what is a histogram must not set off the search for a steady state.
        unsolved = method == "histograms" and "_steady" not in economy._modules
        parts = [part for part in parts_of(economy) if unsolved or part._is_in(economy.steady)]
        added = [getattr(part, f"_{method}")(economy, *arguments) for part in parts]
        return self._merged(self._own(method, *arguments), added)

    def _only_reports(self) -> bool:
        """With choices and no head of their own to solve for, an author's residuals only say how
        well those choices meet their conditions."""
        economy = self.economy
        chooses = "_choices" in economy._modules and len(parts_of(economy)) == 1
        return chooses and defines(economy, "residuals") and not self._own("heads")

    def _own(self, method: str, *arguments: Any) -> Any:
        if method in ("heads", "residuals") and not defines(self.economy, method):
            return {}
        return getattr(type(self.economy), method)(self.economy, *arguments)

    def _training_residuals(self, now: Values, future: Future) -> Any:
        """Beside targets, only these are trained on. So they hold all that has no target."""
        economy, parts = self.economy, parts_of(self.economy)
        own = self._own("training_residuals", now, future)
        if not own and not defines(economy, "targets") and not self._only_reports():
            if not any(part._has_targets for part in parts):
                return {}
            own = self._own("residuals", Values(now | dict(economy.settle(now, future))), future)
        added = [part._residuals(economy, now, future) for part in parts if not part._has_targets]
        return self._merged(own, added)

    def _merged(self, own: Any, added: list[Mapping[str, Any]]) -> Any:
        if not isinstance(own, Mapping):
            return own  # The trial pass says what is wrong with it.
        merged = dict(own)
        for name, value in (item for entries in added for item in entries.items()):
            if name in merged:
                raise InputError(
                    f"{type(self.economy).__name__}.{self.method}() gives {name!r}, which its "
                    "households or its expectations already supply; drop it or rename it"
                )
            merged[name] = value
        return merged
