"""Follows a file's statements in order, up to the command that would solve the model."""

import contextlib
import copy
import re
from collections import ChainMap
from collections.abc import Callable, Mapping
from typing import Any

from seqspace import InputError
from seqspace_dynare.language.arithmetic import Unknown, Unreadable, matrix, scalar
from seqspace_dynare.language.declarations import Declarations, has_option
from seqspace_dynare.language.matlab import Library, limited
from seqspace_dynare.language.parameters import ParameterScript
from seqspace_dynare.language.parsing import Piece, parse
from seqspace_dynare.language.shocks import Covariance
from seqspace_dynare.language.splitting import BLOCKS, COMMANDS, Statement
from seqspace_dynare.language.stated_steady_state import from_block, from_matlab
from seqspace_dynare.refusals import Place

_OTHER_SOLVERS = (
    "estimation", "method_of_moments", "occbin_solver", "extended_path", "simul",
    "perfect_foresight_solver", "calib_smoother",
)  # fmt: skip
_ALREADY_READ = (
    "model", "steady_state_model", "predetermined_variables", "model_local_variable", "change_type",
    "var_remove", "model_remove", "model_replace", "model_options", "occbin_constraints",
    "varobs",
)  # fmt: skip
_SIGMA = re.compile(r"(sigma_e)\s*=\s*(\[)?", re.IGNORECASE)


class _Reached(Exception):
    pass


class Session(ParameterScript):
    """parameters: their values, where `given` ones replace the file's.
    plain: those that the file gives as plain numbers. lost: why others have no value.
    revised: those that had another value before their last.
    guess: the values of `initval`. stated: the steady state that the file gives, at `stated_at`.
    `solve` finds the steady state of the model as a session leaves it.
    """

    def __init__(
        self,
        library: Library,
        declared: Declarations,
        statements: list[Statement],
        given: Mapping[str, float],
        solve: Callable[["Session"], Mapping[str, float]],
    ) -> None:
        super().__init__(library, declared, {name: matrix(v) for name, v in given.items()})
        self._given, self._solve = given, solve
        self.revised: set[str] = set()
        # The session as it stood at the last `steady`, until a statement needs the result.
        self._at_steady: Session | None = None
        self.plain: dict[str, float] = {}
        self.lost: dict[str, tuple[Place, str]] = {}
        self.guess: dict[str, float] = {}
        self.stated: dict[str, float] = {}
        self.stated_at: Place | None = None
        self.stop: Statement | None = None
        self.commands: dict[str, None] = {}
        self.covariance = Covariance(declared, Place(library.file.name, 1))
        words = {statement.word: statement for statement in reversed(statements)}
        self._block = words.get("steady_state_model")
        self._stops = ("stoch_simul",) if "stoch_simul" in words else _OTHER_SOLVERS
        self._estimated: list[Piece] = []
        # What a variable stands for outside the model: its initval, and after `steady` that.
        self._levels: dict[str, Any] = dict.fromkeys(
            declared.of("var", "varexo", "varexo_det"), matrix(0)
        )

    def read(self, statements: list[Statement]) -> None:
        with contextlib.suppress(_Reached):
            self.enter(statements)
        for name in self.declared.of("parameters"):
            # Assigned before it was declared, or within a line of MATLAB.
            if name not in self.parameters and name in self.scope:
                with contextlib.suppress(Unreadable):
                    self.set_parameter(name, scalar(self.scope[name]))
        with limited(self.covariance.place):
            self._rest()

    def take(self, statement: Statement, certain: bool) -> None:
        word, piece = statement.word, statement.piece
        self.library.arithmetic.spend(len(statement.items))
        if word in self._stops:
            self.stop = statement
            if word == "estimation":
                self._start_estimation()
            if has_option(piece, "partial_information"):
                raise piece.place.refusal("partial information is not supported; remove the option")
            raise _Reached
        if word == "osr":
            raise piece.place.refusal(
                "osr chooses the rule's parameters, which is not supported; give them as numbers"
            )
        if word in ("=", "shocks") and not certain:
            self.skip(piece)
            self.doubts.append(piece.place)
        elif word == "=":
            self._assignment(piece)
        elif word == "shocks":
            self.covariance.read(statement, self._number)
        elif word in ("initval", "endval"):
            self._initval(statement.items)
        elif word == "homotopy_setup":
            for item in statement.items:
                last = item.part(item.text.rfind(",") + 1)
                self._store(item.text.partition(",")[0].strip(), self._number(last))
        elif word == "load_params_and_steady_state":
            self._load(piece)
        elif word in ("steady", "check", "resid"):
            # Later lines may read the parameters that the steady state sets.
            with contextlib.suppress(InputError):
                self._rest()
            for name in self.declared.of("var") if word == "steady" else []:
                stated = self.stated.get(name)
                self._levels[name] = Unknown(piece.place) if stated is None else matrix(stated)
            if word == "steady":
                self._at_steady = earlier = copy.copy(self)
                earlier.parameters, earlier.guess = dict(self.parameters), dict(self.guess)
        elif word == "matlab" and (sigma := _SIGMA.match(piece.text)):
            self._sigma_e(statement, certain, sigma)
        elif word in BLOCKS | COMMANDS and word not in _ALREADY_READ:
            self.commands[word] = None
            self._estimated += statement.items if word == "estimated_params" else []
            if word in ("estimation", "method_of_moments"):
                self._start_estimation()
                self.doubts.append(piece.places[0])
        else:
            super().take(statement, certain)

    def set_parameter(self, name: str, value: float) -> None:
        self._assign_parameter(name, value, False)

    def _sigma_e(self, statement: Statement, certain: bool, found: re.Match[str]) -> None:
        """Dynare's old command for the covariance, which later versions leave to MATLAB."""
        piece, is_read = statement.piece, False
        if certain and found[2]:
            with contextlib.suppress(Unreadable, InputError):
                tree: Any = parse(piece, "assignment").children[1]
                rows = [row.children for row in tree.children] if tree.data == "matrix" else []
                values = [[self._evaluate(item) for item in row] for row in rows if row]
                is_read = self.covariance.read_triangle(values, piece.place)
        doubts = list(self.doubts)
        super().take(statement, certain)
        if is_read:
            self.doubts = doubts
            self.skipped.pop(piece.place, None)
        elif found[1] == "Sigma_e":
            self.doubts.append(piece.place)

    def _finish_steady(self) -> None:
        earlier, self._at_steady = self._at_steady, None
        with contextlib.suppress(InputError):
            for name, value in self._solve(earlier).items() if earlier else ():
                if isinstance(self._levels.get(name), Unknown):
                    self._levels[name] = matrix(value)

    def _evaluate(self, tree: Any) -> float:
        names = (name.children[0] for name in tree.find_data("name"))
        if any(isinstance(self._levels.get(name), Unknown) for name in names):
            self._finish_steady()
        scope = ChainMap(self._levels, self.parameters, self.scope)
        return scalar(self.library.arithmetic.value(tree, scope))

    def _number(self, piece: Piece) -> float:
        try:
            return self._evaluate(parse(piece, "value"))
        except Unreadable as cause:
            raise piece.place.refusal(
                f"this cannot be computed, as {cause}; give a number"
            ) from None

    def _assignment(self, piece: Piece) -> None:
        name, _, formula = piece.text.partition("=")
        name = name.strip()
        if self.declared.kind(name) != "parameters":
            raise piece.place.refusal(f"{name} is not a parameter; give it a value in initval")
        try:
            tree = parse(piece.part(len(piece.text) - len(formula)), "value")
            self._assign_parameter(name, self._evaluate(tree), not any(tree.find_data("name")))
        except Unreadable as cause:
            self.skipped[piece.place], self.lost[name] = None, (piece.place, str(cause))
            self.plain.pop(name, None)
            if name in self._given:
                self.scope[name] = self.parameters[name]
            elif name in self.parameters:
                self.doubts.append(piece.place)
            else:
                self.scope[name] = Unknown(piece.place)

    def _assign_parameter(self, name: str, value: float, plain: bool) -> None:
        if name in self.parameters and self.parameters[name].item() != value:
            self.revised.add(name)
        self.parameters[name] = self.scope[name] = matrix(self._given.get(name, value))
        self.plain.pop(name, None)
        self.plain |= {name: value} if plain else {}

    def _store(self, name: str, value: float) -> None:
        if self.declared.kind(name) == "parameters":
            self._assign_parameter(name, value, True)
        elif name in self.declared:
            self.guess[name], self._levels[name] = value, matrix(value)

    def _initval(self, items: list[Piece]) -> None:
        for item in items:
            target, tree = parse(item, "assignment").children
            name = str(target.children[0]) if target.data == "name" else "this"
            if name not in self._levels:
                raise item.place.refusal(
                    f"{name} is not a variable or a shock; remove it from here"
                )
            try:
                self._store(name, self._evaluate(tree))
            except Unreadable:
                self.skipped[item.place] = None
                self.doubts += [item.place] * (self.declared.kind(name) != "var")

    def _load(self, piece: Piece) -> None:
        name = piece.text.strip("()'\" \t\n")
        if (text := self.library.file.beside(name)) is None:
            raise piece.place.refusal(f"{name} is missing; put it beside the model")
        for own, value in re.findall(r"(?m)^[ \t]*(\w+)[ \t]+(\S+)", text):
            with contextlib.suppress(ValueError):
                self._store(own, float(value))

    def _start_estimation(self) -> None:
        """What has no value yet takes the one that estimation would start from."""
        for item in self._estimated:
            head, *fields = (part.strip() for part in item.text.split(","))
            *kind, name = head.split() or [""]
            start = fields[1:] if fields and fields[0].lower().endswith("_pdf") else fields
            with contextlib.suppress(InputError, IndexError):
                value = self._number(Piece(start[0], item.places))
                if not kind and name not in self.parameters:
                    self._store(name, value)
                    self.doubts.append(item.place)
                elif kind == ["stderr"] and not self.covariance.variance(name):
                    self.covariance.set(name, name, value * value, item.place)
                    self.doubts.append(item.place)

    def _rest(self) -> None:
        self.library.arithmetic.spend(len(self.declared) / 10)
        exogenous = self.declared.of("varexo", "varexo_det")
        known = {name: matrix(self.guess.get(name, 0)) for name in exogenous} | self.parameters
        stem = self.library.file.name.rpartition(".")[0]
        matlab = self.library.statements(f"{stem}_steadystate")
        if matlab and matlab[0].word == "function" and not self._block:
            self.stated_at = matlab[0].piece.place
            self.stated = from_matlab(matlab[0], self.library, self.declared, known)
        elif self._block:
            self.stated_at = self._block.piece.places[0]
            lost = {name: Unknown(place) for name, (place, _) in self.lost.items()}
            self.stated = from_block(self._block, self.library, self.declared, lost | known)
        for name in self.stated.keys() & self.declared.of("parameters"):
            value = self.stated[name]
            if name in self._given and abs(value - self._given[name]) > 1e-9 * abs(value):
                raise (self.stated_at or self.covariance.place).refusal(
                    f"the steady state sets {name}, so it cannot be given; change what it follows"
                )
            self.parameters[name] = matrix(value)
            self.plain.pop(name, None)
