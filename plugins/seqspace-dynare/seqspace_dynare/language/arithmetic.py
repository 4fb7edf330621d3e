"""Evaluates the arithmetic of a parsed MATLAB expression, from a fixed list of functions.

A number is a 2-d array, as in MATLAB, and a structure is a dict.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from lark import Tree
from scipy import special

from seqspace_dynare.algebra import roots
from seqspace_dynare.algebra.functions import COMPARISONS, FUNCTIONS
from seqspace_dynare.language.parsing import to_float
from seqspace_dynare.refusals import ELEMENTS, STEPS, Place

Scope = Mapping[str, Any]
Function = Callable[..., list[Any]]


class Unreadable(Exception):
    """An expression is more than arithmetic, or needs a value that is not known."""


class Exhausted(Exception):
    """The limit on steps is spent."""


@dataclass(frozen=True)
class Unknown:
    """The value of a name that a skipped line assigns."""

    place: Place


def _sized(make: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    def build(*sizes: np.ndarray) -> np.ndarray:
        counts = [int(count) for size in sizes for count in size.ravel()] or [1]
        rows, columns = counts * 2 if len(counts) == 1 else counts
        _require_size(rows * columns)
        return make((rows, columns))

    return build


def _reduced(pairwise: Any) -> Callable[..., np.ndarray]:
    return lambda a, b=None: (
        pairwise.reduce(a, int(len(a) == 1)) if b is None else pairwise(*_matching(a, b))
    )


def _diagonal(a: np.ndarray) -> np.ndarray:
    _require_size(max(a.shape) ** 2)
    return np.diag(a.ravel()) if 1 in a.shape else np.diag(a)[:, None]


_ROOT_TAU = np.sqrt(2 * np.pi)
_CONSTANTS = {
    "pi": np.pi, "eps": np.finfo(float).eps, "inf": np.inf, "Inf": np.inf, "nan": np.nan,
    "NaN": np.nan, "true": 1, "false": 0, "isoctave": 0,
}  # fmt: skip
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: FUNCTIONS[name] for name in FUNCTIONS.keys() - {"where", *COMPARISONS.values()}},
    "sqrt": np.sqrt, "cbrt": np.cbrt, "ln": np.log, "log10": np.log10, "log2": np.log2,
    "floor": np.floor, "ceil": np.ceil, "fix": np.trunc, "real": np.real, "isnan": np.isnan,
    "round": lambda a: np.sign(a) * np.floor(abs(a) + 0.5),
    "mod": lambda a, b: np.mod(*_matching(a, b)),
    "power": lambda a, b: np.power(*_matching(a, b)),
    "gamma": special.gamma,
    "normcdf": lambda a, mean=0, sd=1: special.ndtr((a - mean) / sd),
    "normpdf": lambda a, mean=0, sd=1: np.exp(-(((a - mean) / sd) ** 2) / 2) / (sd * _ROOT_TAU),
    "norminv": lambda a, mean=0, sd=1: mean + sd * special.ndtri(a),
    "logncdf": lambda a, mean=0, sd=1: special.ndtr((np.log(a) - mean) / sd),
    "max": _reduced(np.maximum), "min": _reduced(np.minimum),
    "sum": lambda a: _reduced(np.add)(a), "prod": lambda a: _reduced(np.multiply)(a),
    "mean": lambda a: a.mean(int(len(a) == 1)),
    "any": lambda a: a.any(int(len(a) == 1)), "all": lambda a: a.all(int(len(a) == 1)),
    "zeros": _sized(np.zeros), "ones": _sized(np.ones), "eye": _sized(lambda size: np.eye(*size)),
    **dict.fromkeys(("NaN", "nan"), _sized(lambda size: np.full(size, np.nan))),
    "diag": _diagonal, "inv": lambda a: np.linalg.inv(a), "chol": lambda a: np.linalg.cholesky(a).T,
    "length": lambda a: max(a.shape) * bool(a.size), "numel": lambda a: a.size,
    "isempty": lambda a: not a.size,
    "size": lambda a, axis=None: a.shape if axis is None else a.shape[int(axis.item()) - 1],
    "isreal": lambda a: np.isfinite(a).all(),
    "strcmp": lambda a, b: isinstance(a, str) and a == b,
    "strmatch": lambda name, names, exactly: names.index(name) + 1,
    # These choose between ways to find the same root, or say how hard to look.
    "user_has_matlab_license": lambda *_: 1, "matlab_ver_less_than": lambda *_: 0,
    "optimset": lambda *_: 0, "optimoptions": lambda *_: 0,
}  # fmt: skip
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, ".*": np.multiply, "./": np.divide, ".^": np.power,
    "|": np.logical_or, "||": np.logical_or, "&": np.logical_and, "&&": np.logical_and,
    **{sign: FUNCTIONS[name] for sign, name in COMPARISONS.items()},
}  # fmt: skip


def matrix(value: Any) -> np.ndarray:
    if isinstance(value, str | dict | Unknown) or callable(value):
        raise Unreadable("a number is needed")
    try:
        return np.atleast_2d(np.array(value, dtype=float))
    except ValueError:
        raise Unreadable("a number is needed") from None


def scalar(value: Any) -> float:
    if matrix(value).size != 1:
        raise Unreadable("one number is needed")
    return matrix(value).item()


def dotted(tree: Any) -> str | None:
    """The name that `tree` is, such as "par.beta"."""
    if tree.data == "field" and (owner := dotted(tree.children[0])):
        return owner + tree.children[1]
    return str(tree.children[0]) if tree.data == "name" else None


def _known(name: str, value: Any) -> Any:
    if isinstance(value, Unknown):
        raise Unreadable(f"{name} comes from {value.place}, which is not read")
    return value


def _require_size(count: float) -> None:
    if count > ELEMENTS:
        raise Unreadable(f"an array has more than {ELEMENTS:,} numbers")


def _matching(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    _require_size(np.broadcast(a, b).size)
    return a, b


class Arithmetic:
    """`find(name)` gives a function that the files define, or None."""

    def __init__(self, find: Callable[[str], Function | None]) -> None:
        self._find, self._steps = find, 0.0

    def spend(self, steps: float) -> None:
        self._steps += steps
        if self._steps > STEPS:
            raise Exhausted

    def value(self, tree: Any, scope: Scope) -> Any:
        return self.values(tree, scope)[0]

    def values(self, tree: Any, scope: Scope) -> list[Any]:
        """Every result, of which a function may have several."""
        try:
            with np.errstate(all="ignore"):
                found = getattr(self, f"_{tree.data}", self._chain)(scope, *tree.children)
        except (TypeError, ValueError, IndexError, AttributeError, ArithmeticError):
            raise Unreadable("its arguments or sizes do not fit") from None
        found = found if isinstance(found, list) else [found]
        self.spend(1 + getattr(found[0], "size", 0) / 100)
        return found

    def cells(self, whole: np.ndarray, indices: list[Any], scope: Scope) -> list[np.ndarray]:
        """The positions, from zero, that one or two MATLAB indices pick."""
        picked = []
        for tree, size in zip(indices, whole.shape if indices[1:] else [whole.size], strict=True):
            everything = tree.data == "everything"
            inner = {**scope, "end": matrix(size)}
            chosen = np.arange(1, size + 1) if everything else matrix(self.value(tree, inner))
            if not ((chosen >= 1) & (chosen <= ELEMENTS) & (chosen % 1 == 0)).all():
                raise Unreadable("an index is not a whole number from 1")
            picked.append(chosen.ravel().astype(int) - 1)
        _require_size(math.prod(map(len, picked)))
        return picked

    def _value(self, scope: Scope, tree: Tree) -> Any:
        return self.values(tree, scope)

    _condition = _value

    def _number(self, scope: Scope, digits: str) -> np.ndarray:
        return matrix(to_float(digits))

    def _string(self, scope: Scope, quoted: str) -> str:
        return quoted[1:-1]

    def _name(self, scope: Scope, name: str) -> Any:
        if name in scope:
            return _known(name, scope[name])
        return matrix(_CONSTANTS[name]) if name in _CONSTANTS else self._function(str(name))()

    def _field(self, scope: Scope, owner: Tree, field: str) -> Any:
        structure = self.value(owner, scope)
        if not isinstance(structure, dict) or field[1:] not in structure:
            raise Unreadable(f"the field {field[1:]} has no value here")
        return _known(field[1:], structure[field[1:]])

    def _transposed(self, scope: Scope, tree: Tree, mark: str) -> np.ndarray:
        return matrix(self.value(tree, scope)).T

    def _signed(self, scope: Scope, sign: str, tree: Tree) -> np.ndarray:
        value = matrix(self.value(tree, scope))
        return value if sign == "+" else -value if sign == "-" else matrix(value == 0)

    _exponent = _signed

    def _span(self, scope: Scope, *ends: Tree | None) -> np.ndarray:
        first, *middle, last = (scalar(self.value(end, scope)) for end in ends if end is not None)
        step = middle[0] if middle else 1.0
        count = np.floor((last - first) / step + 1e-10) + 1
        _require_size(count)
        return matrix(first + step * np.arange(count))

    def _matrix(self, scope: Scope, *rows: Tree) -> np.ndarray:
        blocks = [[matrix(self.value(item, scope)) for item in row.children] for row in rows]
        _require_size(sum(block.size for row in blocks for block in row))
        return np.block([row for row in blocks if row]) if any(blocks) else np.zeros((0, 0))

    def _chain(self, scope: Scope, first: Tree, *rest: Any) -> np.ndarray:
        a = matrix(self.value(first, scope))
        for sign, tree in zip(rest[::2], rest[1::2], strict=True):
            b = matrix(self.value(tree, scope))
            self.spend((a.size + b.size) / 100)
            if sign in _ELEMENTWISE:
                a = matrix(_ELEMENTWISE[sign](*_matching(a, b)))
            elif sign == "^":
                whole = a.size > 1 and abs(scalar(b)) <= 64 and scalar(b) % 1 == 0
                a = (
                    np.linalg.matrix_power(a, int(scalar(b)))
                    if whole
                    else matrix(scalar(a)) ** scalar(b)
                )
            elif sign == "*":
                _require_size(len(a) * b.shape[1])
                a = a * b if 1 in (a.size, b.size) else a @ b
            elif sign == "/":
                a = a / b if b.size == 1 else np.linalg.solve(b.T, a.T).T
            else:
                a = b / a if a.size == 1 else np.linalg.solve(a, b)
        return a

    def _anonymous(self, scope: Scope, *parts: Any) -> Function:
        *names, body = parts
        kept = dict(scope)
        self.spend(len(kept) / 100)
        return lambda *args: self.values(body, kept | dict(zip(map(str, names), args, strict=True)))

    def _handle(self, scope: Scope, name: str) -> Function:
        return self._function(str(name))

    def _call(self, scope: Scope, head: Tree, *trees: Any) -> Any:
        name = dotted(head)
        if name and head.data == "name" and name not in scope:
            return self._function(name)(*(self.value(tree, scope) for tree in trees))
        found = self.value(head, scope)
        if callable(found):
            return found(*(self.value(tree, scope) for tree in trees))
        cells = self.cells(matrix(found), list(trees), scope)
        if len(cells) == 2:
            return found[np.ix_(*cells)]
        row = matrix(found.ravel("F")[cells[0]])
        return row.T if found.shape[1] == 1 or trees[0].data == "everything" else row

    def _function(self, name: str) -> Function:
        if name in ("fsolve", "fzero", "csolve"):
            return lambda *args: self._root(name, *args)
        if found := self._find(name):
            return found
        # Dynare's own functions may be written in any case.
        if known := _FUNCTIONS.get(name, _FUNCTIONS.get(name.lower())):
            return lambda *args: [matrix(known(*map(_copied, args)))]
        raise Unreadable(f"{name} is neither a value nor a function that is read")

    def _root(self, name: str, function: Any, guess: np.ndarray, *more: Any) -> list[Any]:
        """The results of MATLAB's root finder `name`, by our own."""
        function = self._function(function) if isinstance(function, str) else function
        guess = matrix(guess.mean() if name == "fzero" else guess)
        _require_size(guess.size**2)
        extra = more[3:] if name == "csolve" else more[1:]

        def errors(point: np.ndarray) -> np.ndarray:
            return matrix(function(point.reshape(guess.shape), *extra)[0]).ravel()

        for method in (roots.newton, roots.trust_region):
            root = method(errors, roots.differenced(errors), guess.ravel())
            if np.abs(errors(root)).max() < 1e-7:
                flags = [0] if name == "csolve" else [errors(root), 1, 0]
                return [root.reshape(guess.shape), *map(matrix, flags)]
        raise Unreadable(f"{name} finds no root")


def _copied(value: Any) -> Any:
    """NumPy takes a surplus argument as a place for its result, which no name may then hold."""
    return value.copy() if isinstance(value, np.ndarray) else value
