"""Equations in first-order form, with their steady state."""

from dataclasses import dataclass, field

from seqspace_dynare.algebra.expressions import Expr, symbol
from seqspace_dynare.algebra.numbers import Point
from seqspace_dynare.language.equations import Equation
from seqspace_dynare.refusals import Place


@dataclass
class System:
    """As many equations as variables, in which a variable is led or lagged at most once.

    The file's shocks are variables here. They follow from the innovations, which are independent
    standard normals, are named by `innovation`, and appear only undelayed.
    rest: the steady state of every name that is or was in the equations.
    units: the scale of each variable whose scale is tiny.
    """

    place: Place
    equations: list[Equation]
    variables: list[str]
    shocks: list[str]
    rest: dict[str, float]
    units: dict[str, float] = field(default_factory=dict)

    @property
    def innovations(self) -> list[Expr]:
        return [innovation(shock) for shock in self.shocks]

    def at_rest(self) -> Point:
        return Point.at_rest(self.rest)

    def add(self, name: str, rest: float) -> Expr:
        """A new variable, whose name no file can use since it holds a space."""
        self.variables.append(name)
        self.rest[name] = float(rest)
        return symbol(name)


def innovation(shock: str) -> Expr:
    return symbol(f"{shock} innovation")
