"""Reads a file into the model that stands at its first `stoch_simul`."""

import contextlib
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from seqspace import InputError, ModelFile
from seqspace_dynare.algebra.expressions import Expr, number, transformed
from seqspace_dynare.language.declarations import Declarations, has_option
from seqspace_dynare.language.equations import Equation, ModelBlocks, Regime
from seqspace_dynare.language.macros import expanded
from seqspace_dynare.language.matlab import Library
from seqspace_dynare.language.session import Session
from seqspace_dynare.language.splitting import Statement, nested, split
from seqspace_dynare.language.trends import detrended
from seqspace_dynare.refusals import Place, listed

_REFUSED = {
    "ramsey_model": "Ramsey policy is not supported; write the planner's conditions as equations",
    "ramsey_policy": "Ramsey policy is not supported; write the planner's conditions as equations",
    "discretionary_policy": "discretionary policy is not supported; write it as equations",
    "heterogeneity_dimension": "heterogeneity is not read; write this economy in Python",
}


@dataclass(frozen=True)
class Model:
    """The equations hold numbers in place of parameters, and no trends.

    guess: each variable's and shock's value in `initval`, or zero.
    stated: the variables' steady state as far as the file states it, at `stated_at`.
    loadings: each shock as a sum of independent ones, set at `shocks_at`.
    """

    place: Place
    declared: Declarations
    equations: list[Equation]
    regimes: dict[str, Regime]
    linear: bool
    guess: dict[str, float]
    stated: dict[str, float]
    stated_at: Place | None
    loadings: dict[str, dict[str, float]]
    shocks_at: Place
    summary: str
    cautions: list[str]


class Text:
    """A file with its macros expanded and its equations parsed, for any values of parameters.

    `solve` gives a model's steady state, for the statements that read it after `steady`.
    """

    def __init__(
        self,
        file: ModelFile,
        define: Mapping[str, Any],
        solve: Callable[[Model], Mapping[str, float]],
    ) -> None:
        self.file, self.declared, self._solve = file, Declarations(), solve
        self._statements = split(expanded(file, define))
        self._blocks = ModelBlocks(self.declared)
        for statement in self._statements:
            if statement.word in _REFUSED:
                raise statement.piece.places[0].refusal(_REFUSED[statement.word])
            self.declared.read(statement)
        for statement in self._statements:
            self._blocks.read(statement)
        models = [s for s in self._statements if s.word in ("model", "model_options")]
        if not self._blocks.equations:
            raise Place(file.name, 1).refusal("it has no equations; add a model block")
        self.place = (models or self._statements)[0].piece.places[0]
        self.linear = any(has_option(statement.piece, "linear") for statement in models)

    @property
    def observed(self) -> tuple[str, ...]:
        """The variables that `varobs` names, wherever it stands."""
        texts = (s.piece.text for s in self._statements if s.word == "varobs")
        names = (name for text in texts for name in re.findall(r"\w+", text))
        return tuple(name for name in names if self.declared.kind(name) == "var")

    def plain_parameters(self) -> dict[str, float]:
        """Those that the file gives as plain numbers, as far as it can be followed unaided.

        Giving one its own value changes nothing. That rules out one whose earlier value is used.
        """

        def followed(given: Mapping[str, float]) -> Session:
            session = self._session(given)
            with contextlib.suppress(InputError):
                session.read(nested(self._statements))
            return session

        own = followed({})
        revised = {name: value for name, value in own.plain.items() if name in own.revised}
        if revised and _outcome(followed(revised)) != _outcome(own):
            return {name: value for name, value in own.plain.items() if name not in revised}
        return own.plain

    def session(self, given: Mapping[str, float]) -> Session:
        session = self._session(given)
        session.read(nested(self._statements))
        return session

    def _session(self, given: Mapping[str, float]) -> Session:
        def solve(session: Session) -> Mapping[str, float]:
            return self._solve(self.model(session))

        return Session(Library(self.file), self.declared, self._statements, given, solve)

    def model(self, session: Session) -> Model:
        equations, regimes = [], {}
        for equation in detrended(self._blocks):
            place = equation.place
            limits: Any = equation.limits and tuple(
                part and _with_numbers(part, place, session) for part in equation.limits
            )
            expr = _with_numbers(equation.expr, place, session)
            equations.append(replace(equation, expr=expr, limits=limits))
        for name, regime in self._blocks.regimes.items():
            relax = regime.relax and _with_numbers(regime.relax, regime.place, session)
            bind = _with_numbers(regime.bind, regime.place, session)
            regimes[name] = Regime(regime.place, bind, relax)
        names = self.declared.of("var", "varexo")
        return Model(
            self.place, self.declared, equations, regimes, self.linear,
            {name: session.guess.get(name, 0.0) for name in names},
            {name: session.stated[name] for name in names if name in session.stated},
            session.stated_at, session.covariance.loadings(), session.covariance.place,
            self._summary(session), _cautions(session),
        )  # fmt: skip

    def _summary(self, session: Session) -> str:
        count = len(session.skipped)
        skipped = list(session.commands)
        skipped += ["deterministic shocks"] * session.covariance.has_path
        skipped += [f"{count} line{'s' * (count > 1)} of MATLAB"] * bool(count)
        stop: Statement | None = session.stop
        extent = f"up to {stop.word} on line {stop.piece.places[0].line}" if stop else "to its end"
        if stop and stop.piece is not self._statements[-1].piece:
            skipped.append("all that follows")
        return f"read {self.file.name} {extent}; skipped {listed(skipped, 9) or 'nothing'}"


def _outcome(session: Session) -> list[Any]:
    """All that a session gives the model, in a form in which NaN equals itself."""
    parameters = {name: value.tobytes() for name, value in session.parameters.items()}
    return [parameters, session.covariance.matrix.tobytes(), session.guess, session.stated]


def _with_numbers(expr: Expr, place: Place, session: Session) -> Expr:
    def change(part: Expr) -> Expr:
        kind = session.declared.kind(part.name) if part.op == "symbol" else None
        if kind in ("trend_var", "log_trend_var"):
            raise place.refusal(f"the trend {part.name} does not cancel; check its growth_factor")
        if kind == "varexo_det":
            return number(session.guess.get(part.name, 0))
        if kind != "parameters":
            return part
        value = session.parameters.get(part.name)
        if value is not None and not math.isnan(value.item()):
            return number(value.item())
        at, cause = session.lost.get(part.name, (place, ""))
        problem = "has no value" if value is None else "is not a number"
        raise at.refusal(
            f"the parameter {part.name} {problem}{cause and f', as {cause}'}; give it one in the "
            f"file, or with --calibration.{part.name}"
        )

    return transformed(expr, change)


def _cautions(session: Session) -> list[str]:
    if not session.doubts:
        return []
    first, *others = dict.fromkeys(session.doubts)
    more = f", as could {len(others)} more" if others else ""
    return [
        f"{first} was not followed, and could change a parameter or a shock{more}; compare "
        "`seqspace show` with Dynare's values, and give any that differ with --calibration.NAME"
    ]
