"""The class that authors subclass."""

import re

from seqspace.base.errors import InputError
from seqspace.base.parameters import Parameters
from seqspace.contract.equations import Equations
from seqspace.contract.finishing import finished
from seqspace.contract.guess import find_steady_state
from seqspace.contract.parts import defines, parts_of
from seqspace.contract.pieces import SteadyState
from seqspace.contract.steady import Steady
from seqspace.contract.targeted import meet_targets, with_expectations


class Economy(Equations):
    """An economy: its shocks, its steady state, and one period's equations.

    `Equations` lists the methods to supply.
    """

    # False where the author's steady state is exact by construction, approximate on purpose, or
    # itself under test.
    _finishes = True

    def __init_subclass__(cls) -> None:
        _remember(cls)

    def steady_state(self) -> SteadyState:
        """The deterministic steady state, in float64. By default it is solved from `guess`."""
        guess = with_expectations(self, self.guess())
        if parts_of(self) or guess.unknowns or guess.targets:
            return meet_targets(self, guess)
        return find_steady_state(self, guess)

    def _whole_steady_state(self) -> SteadyState:
        """An author's own steady state may leave out households, expectations and unknowns, and
        may be only near."""
        given = self.steady_state()
        if not defines(self, "steady_state"):
            return given
        whole = with_expectations(self, given)
        if not (self._finishes or given.targets) and "_choices" in self._modules:
            return whole
        if len(whole.policy) > len(given.policy) or given.targets:
            return meet_targets(self, whole)
        parts = parts_of(self)
        complete = not parts or all(part._is_in(Steady(given)) for part in parts)
        if not complete:
            return meet_targets(self, whole)
        return finished(self, given) if self._finishes else given


DEFINED: list[type[Economy]] = []


def _remember(kind: type[Economy]) -> None:
    """Vet and note a newly defined class, so that runs of an unpackaged economy can be loaded."""
    if "name" not in vars(kind):
        kind.name = kind.__name__.lower()
    if not isinstance(kind.name, str) or not re.fullmatch(r"\w[\w .+-]*", kind.name):
        raise InputError(
            f"{kind.__name__}.name also names its run folders, so it cannot be {kind.name!r}; "
            "use letters, digits and hyphens"
        )
    for section in ("calibration", "options"):
        if not isinstance(getattr(kind, section), Parameters):
            raise InputError(
                f"{kind.__name__}.{section} must be an instance of a seqspace.Parameters "
                f"subclass; write `{section} = {section.title()}()`"
            )
    DEFINED.append(kind)
