"""Follows the assignments, branches and loops of MATLAB, and notes each line that it skips."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from seqspace import InputError, ModelFile
from seqspace_dynare.language.arithmetic import (
    Arithmetic,
    Exhausted,
    Function,
    Unknown,
    Unreadable,
    dotted,
    matrix,
)
from seqspace_dynare.language.parsing import Piece, parse
from seqspace_dynare.language.saved_numbers import loaded
from seqspace_dynare.language.splitting import Statement, nested, split
from seqspace_dynare.refusals import CHARACTERS, ELEMENTS, INCLUDES, STEPS, Place

_ASSIGNS = re.compile(r"(\[[^\]=]*\]|[A-Za-z_][\w.]*(?:\s*[({][^=]*)?)\s*=(?!=)")
_LOADS = re.compile(r"load(?:\s+'?([\w./-]+)'?|\s*\(.*\))")
_MOST_ROUNDS = 1_000


class Leave(Exception):
    """A `return`, `break` or `continue`, by its word."""


@contextmanager
def limited(place: Place) -> Iterator[None]:
    """Refuses the file at `place` if the limit on steps is spent within."""
    try:
        yield
    except Exhausted:
        raise place.refusal(
            f"the MATLAB lines take more than {STEPS:,} steps; give their results instead"
        ) from None


class Library:
    """The `.m` files beside a model file."""

    def __init__(self, file: ModelFile) -> None:
        self.file, self.depth = file, 0
        self.arithmetic = Arithmetic(self.function)
        self._files: dict[str, list[Statement] | None] = {}
        self._functions: dict[str, Statement] = {}

    def statements(self, name: str) -> list[Statement] | None:
        """Those of `name`.m, if there is one."""
        if name not in self._files:
            self._files[name] = None
            text = self.file.beside(f"{name}.m")
            if text is not None and len(text) <= CHARACTERS:
                places = (Place(f"{name}.m", line) for line in range(1, text.count("\n") + 2))
                source = Piece(_without_block_comments(text), tuple(places))
                found = self._files[name] = nested(split(source, only_matlab=True))
                functions = [statement for statement in found if statement.word == "function"]
                self._functions |= {signature(function)[0]: function for function in functions}
                self._functions |= {name: functions[0]} if functions else {}
        return self._files[name]

    def function(self, name: str) -> Function | None:
        if name == "load":
            return lambda path: [loaded(self.file, path)]
        if name not in self._functions:
            self.statements(name)
        if not (definition := self._functions.get(name)):
            return None
        _, inputs, outputs = signature(definition)

        def evaluate(*args: Any) -> list[Any]:
            script = Script(self, dict(zip(inputs, args, strict=False)))
            script.enter(definition.body)
            if script.doubts:
                raise Unreadable(f"{script.doubts[0]} is not read")
            found = [
                script.scope.get(output, Unknown(definition.piece.place)) for output in outputs
            ]
            if not found or isinstance(found[0], Unknown):
                raise Unreadable(f"the function {name} is more than arithmetic")
            return found

        return evaluate


def _assigned(text: str) -> re.Match[str] | None:
    """The left side of an assignment, whose = is not inside a string."""
    return _ASSIGNS.match(re.sub(r"'[^']*'|\"[^\"]*\"", "''", text[:500]))


def _without_block_comments(text: str) -> str:
    lines, inside = text.split("\n"), False
    for number, line in enumerate(lines):
        inside = line.strip() == "%{" or (inside and line.strip() != "%}")
        lines[number] = "" if inside else line
    return "\n".join(lines)


def signature(function: Statement) -> tuple[str, list[str], list[str]]:
    """A function's name, inputs and outputs."""
    outputs, _, rest = function.piece.text.rpartition("=")
    name, *inputs = re.findall(r"\w+|~", rest) or [""]
    return name, inputs, re.findall(r"\w+", outputs)


class Script:
    """A workspace. `skipped` holds every line that was not read, and `doubts` those of them that
    could change any name at all."""

    def __init__(self, library: Library, scope: dict[str, Any]) -> None:
        self.library, self.scope = library, scope
        self.skipped: dict[Place, None] = {}
        self.doubts: list[Place] = []

    def enter(self, statements: list[Statement]) -> None:
        """Follows a whole file or function."""
        if self.library.depth == INCLUDES:
            raise Unreadable("it calls itself")
        self.library.depth += 1
        try:
            self.follow(statements, True)
        except Leave:
            pass
        finally:
            self.library.depth -= 1

    def follow(self, statements: list[Statement], certain: bool) -> None:
        """`certain` is false in a branch that may or may not be taken."""
        for statement in statements:
            with limited(statement.piece.place):
                self.library.arithmetic.spend(2 + len(statement.piece.text) / 100)
                self.take(statement, certain)

    def take(self, statement: Statement, certain: bool) -> None:
        word = statement.word
        if word in ("return", "break", "continue"):
            if certain:
                raise Leave(word)
        elif word == "matlab":
            self._line(statement.piece, certain)
        elif word == "try":
            self.follow(statement.body, certain)
        elif word in ("if", "switch", "for", "parfor", "while"):
            try:
                if not certain:
                    raise Unreadable
                (self._branch if word in ("if", "switch") else self._loop)(statement)
            except Unreadable:
                self.skip(statement.piece)
                for branch in [statement, *statement.branches]:
                    self.follow(branch.body, False)

    def value(self, piece: Piece, start: str = "condition") -> Any:
        return self.library.arithmetic.value(self._parsed(piece, start), self.scope)

    def skip(self, piece: Piece) -> None:
        """Whatever the line assigns is unknown from here on."""
        self.skipped[piece.place] = None
        if assigns := _assigned(piece.text.strip(" (")):
            several = assigns[1].startswith("[")
            for name in re.findall(r"[A-Za-z_][\w.]*", assigns[1])[: None if several else 1]:
                self._set(name, Unknown(piece.place))
        elif re.match(r"(load|eval|evalc|evalin|assignin|run)\b", piece.text):
            self.doubts.append(piece.place)

    def command(self, name: str, piece: Piece) -> None:
        """A line that assigns nothing. Raises `Unreadable` unless it is understood."""
        if name == "error":
            raise piece.place.refusal(f"the file stops itself with {piece.text[:200]}")
        if load := _LOADS.fullmatch(piece.text):
            path = self.value(piece.part(4)) if load[1] is None else load[1]
            found = loaded(self.library.file, str(path))
            self.scope |= found if isinstance(found, dict) else {PurePosixPath(path).stem: found}
            return
        statements = self.library.statements(name) if piece.text == name else None
        if not statements or statements[0].word == "function":
            raise Unreadable
        self.enter(statements)

    def _parsed(self, piece: Piece, start: str) -> Any:
        try:
            return parse(piece, start, "matlab")
        except InputError:
            raise Unreadable("it is more than arithmetic") from None

    def _line(self, piece: Piece, certain: bool) -> None:
        try:
            if not certain:
                raise Unreadable
            if _assigned(piece.text):
                self._assign(*self._parsed(piece, "assignment").children)
            else:
                self.command(re.split(r"\W", piece.text, maxsplit=1)[0], piece)
        except Unreadable:
            self.skip(piece)

    def _assign(self, target: Any, tree: Any) -> None:
        values = self.library.arithmetic.values(tree, self.scope)
        if target.data == "call":
            self._assign_cells(dotted(target.children[0]), target.children[1:], values[0])
            return
        several = target.data == "matrix"
        names = [dotted(part) for part in (target.children[0].children if several else [target])]
        if not all(names) or len(names) > len(values):
            raise Unreadable
        for name, value in zip(names, values, strict=False):
            self._set(str(name), value)

    def _assign_cells(self, name: str | None, indices: list[Any], value: Any) -> None:
        whole = self._get(name or "")
        whole = np.zeros((0, 0)) if whole is None else whole
        if not name or not isinstance(whole, np.ndarray) or len(indices) not in (1, 2):
            raise Unreadable
        cells = self.library.arithmetic.cells(whole, indices, self.scope)
        if len(cells) == 1 and min(whole.shape) > 1:
            raise Unreadable
        if len(cells) == 1:
            cells.insert(int(whole.shape[1] == 1 and whole.size > 1), np.zeros(1, int))
        shape = np.maximum(whole.shape, [chosen.max(initial=-1) + 1 for chosen in cells])
        value, block = matrix(value), (len(cells[0]), len(cells[1]))
        if shape.prod() > ELEMENTS or value.size not in (1, block[0] * block[1]):
            raise Unreadable
        self.library.arithmetic.spend(shape.prod() / 100)
        grown = np.zeros(shape)
        grown[: len(whole), : whole.shape[1]] = whole
        grown[np.ix_(*cells)] = value if value.size == 1 else value.reshape(block)
        self._set(name, grown)

    def _get(self, name: str) -> Any:
        found: Any = self.scope
        for part in name.split("."):
            found = found.get(part) if isinstance(found, dict) else found
        return found

    def _set(self, name: str, value: Any) -> None:
        """Structures are copied, since other names may hold them too."""
        owner, _, field = name.rpartition(".")
        structure = self._get(owner) if owner else None
        if not owner:
            self.scope[name] = value
        elif name.count(".") < INCLUDES:
            self._set(owner, (structure if isinstance(structure, dict) else {}) | {field: value})

    def _holds(self, piece: Piece) -> bool:
        value = matrix(self.value(piece))
        return bool(value.size and value.all())

    def _branch(self, statement: Statement) -> None:
        holds: Callable[[Piece], bool] = self._holds
        if statement.word == "switch":
            chosen = self.value(statement.piece)
            holds = lambda piece: np.array_equal(self.value(piece), chosen)  # noqa: E731
        for branch in [statement] * (statement.word == "if") + statement.branches:
            if branch.word in ("else", "otherwise") or holds(branch.piece):
                self.follow(branch.body, True)
                return

    def _loop(self, statement: Statement) -> None:
        name, columns = None, np.zeros((1, _MOST_ROUNDS + 1))
        if statement.word != "while":
            piece, text = statement.piece, statement.piece.text.strip()
            bare = Piece(text[1:-1] if text.startswith("(") else text, piece.places)
            target, tree = self._parsed(bare, "assignment").children
            name, columns = dotted(target), matrix(self.library.arithmetic.value(tree, self.scope))
        for count, column in enumerate(columns.T):
            if count == _MOST_ROUNDS:
                raise Unreadable
            if name:
                self._set(name, column[:, None])
            elif not self._holds(statement.piece):
                return
            try:
                self.follow(statement.body, True)
            except Leave as leave:
                if leave.args == ("break",):
                    return
                if leave.args != ("continue",):
                    raise
