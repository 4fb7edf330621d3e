"""Evaluates the expressions of Dynare's macro language.

A value is a bool, a float, a str, a tuple, or a list for an array.
"""

import itertools
import math
import operator
from collections import ChainMap
from collections.abc import Callable, Iterator
from typing import Any

from lark import Tree

from seqspace_dynare.language.parsing import to_float
from seqspace_dynare.refusals import ELEMENTS, STEPS

Scope = ChainMap[str, Any]


class MacroError(Exception):
    """The cause, for the caller to place."""


class _Range(list[float]):
    pass


def _rounded(value: float) -> float:
    return math.copysign(math.floor(abs(value) + 0.5), value)


_FROM_MATH = (
    "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sqrt", "cbrt", "floor",
    "ceil", "trunc", "erf", "erfc", "gamma", "lgamma",
)  # fmt: skip
_NUMERIC: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in _FROM_MATH},
    "ln": math.log, "abs": abs, "min": min, "max": max, "mod": math.fmod, "round": _rounded,
    "sign": lambda x: (x > 0) - (x < 0),
    "normcdf": lambda x, mean=0, sd=1: math.erfc((mean - x) / sd / math.sqrt(2)) / 2,
    "normpdf": lambda x, mean=0, sd=1: math.exp(-(((x - mean) / sd) ** 2) / 2)
    / (sd * math.sqrt(2 * math.pi)),
}  # fmt: skip
_KINDS = {"isboolean": bool, "isreal": float, "isstring": str, "istuple": tuple, "isarray": list}
_OPERATORS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "+": operator.add,
    "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow,
}  # fmt: skip


def as_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        inside = ", ".join(map(as_text, value))
        return f"[{inside}]" if isinstance(value, list) else f"({inside})"
    return f"{value:.15g}" if isinstance(value, float) else value


def as_truth(value: Any) -> bool:
    if not isinstance(value, bool | float):
        raise MacroError("a condition must be true, false or a number")
    return bool(value)


class Evaluator:
    """Holds the macro variables and functions, and counts its work against a limit."""

    def __init__(self) -> None:
        self.variables: Scope = ChainMap({"true": True, "false": False})
        self.functions: dict[str, tuple[list[str], Tree]] = {}
        self.mentioned: set[str] = set()
        self._steps = 0.0

    def spend(self, steps: float) -> None:
        self._steps += steps
        if self._steps > STEPS:
            raise MacroError(f"the macros take more than {STEPS:,} steps; shorten their loops")

    def value(self, tree: Any, scope: Scope) -> Any:
        self.spend(1)
        try:
            result = getattr(self, f"_{tree.data}")(scope, *tree.children)
        except (TypeError, ValueError, ArithmeticError, IndexError):
            raise MacroError(
                "a macro expression has values of the wrong kind or out of range; correct it"
            ) from None
        if isinstance(result, str | list | tuple) and tree.data != "name":
            self.spend(_size(result) / 10)
        return result

    def rounds(self, loop: Any, scope: Scope) -> Iterator[None]:
        """Sets the loop's names in `scope` for each round that its filter lets through."""
        targets, items, condition = loop.children
        names = [str(name) for name in targets.children]
        values = self.value(items, scope)
        if not isinstance(values, list):
            raise MacroError("a macro loop runs over an array, such as 1:4")
        # Up to Dynare 4.5, [1:4] was the range itself, and files of that time loop over it.
        if len(names) == len(values) == 1 and isinstance(values[0], _Range):
            values = values[0]
        for item in values:
            self.spend(1)
            if len(names) > 1 and not (isinstance(item, tuple) and len(item) == len(names)):
                raise MacroError(f"each item of this loop must be a tuple of {len(names)}")
            scope.update(zip(names, item if len(names) > 1 else [item], strict=True))
            if condition is None or as_truth(self.value(condition, scope)):
                yield

    def is_defined(self, name: str, scope: Scope) -> bool:
        self.mentioned.add(name)
        return name in scope or name in self.functions

    def _value(self, scope: Scope, tree: Tree) -> Any:
        return self.value(tree, scope)

    def _number(self, scope: Scope, digits: str) -> float:
        return to_float(digits)

    def _string(self, scope: Scope, quoted: str) -> str:
        return quoted[1:-1]

    def _name(self, scope: Scope, name: str) -> Any:
        self.mentioned.add(str(name))
        if name not in scope:
            raise MacroError(
                f'the macro variable {name} has no value; add --options.define "{{{name}: 1}}"'
            )
        return scope[name]

    def _array(self, scope: Scope, *items: Tree) -> list[Any]:
        return [self.value(item, scope) for item in items]

    def _tuple(self, scope: Scope, *items: Tree) -> tuple[Any, ...]:
        return tuple(self._array(scope, *items))

    def _span(self, scope: Scope, *ends: Tree | None) -> list[float]:
        first, *middle, last = (self.value(end, scope) for end in ends if end is not None)
        step = middle[0] if middle else 1.0
        _require_size((last - first) / step if step else 0)
        # Dynare adds the step again and again, so rounding can leave the last item out.
        items = _Range()
        while (step > 0 and first <= last) or (step < 0 and first >= last):
            items.append(first)
            _require_size(len(items))
            first += step
        return items

    def _member(self, scope: Scope, item: Tree, items: Tree) -> bool:
        values = self.value(items, scope)
        self.spend(_size(values) / 10)
        return _is_in(self.value(item, scope), values)

    def _mapped(self, scope: Scope, item: Tree, loop: Tree) -> list[Any]:
        inner = scope.new_child()
        return [self.value(item, inner) for _ in self.rounds(loop, inner)]

    def _filtered(self, scope: Scope, item: Tree, items: Tree, condition: Tree) -> list[Any]:
        names = Tree("targets", list(item.scan_values(lambda value: value is not None)))
        return self._mapped(scope, item, Tree("loop", [names, items, condition]))

    def _index(self, scope: Scope, whole: Tree, *indices: Tree) -> Any:
        values, given = self.value(whole, scope), self._array(scope, *indices)
        flat = [i for index in given for i in (index if isinstance(index, list) else [index])]
        if any(index < 1 or index % 1 for index in flat):
            raise IndexError
        picked = [values[int(index) - 1] for index in flat]
        if isinstance(values, str):
            return "".join(picked)
        return picked[0] if len(picked) == 1 else picked

    def _unary(self, scope: Scope, sign: str, tree: Tree) -> Any:
        value = self.value(tree, scope)
        return not as_truth(value) if sign == "!" else value * (-1.0 if sign == "-" else 1.0)

    def _cast(self, scope: Scope, cast: str, tree: Tree) -> Any:
        kind, value = cast.strip("() \t"), self.value(tree, scope)
        items = value if isinstance(value, list | tuple) else [value]
        if kind in ("array", "tuple"):
            return list(items) if kind == "array" else tuple(items)
        if kind == "string":
            return as_text(value)
        (single,) = items
        real = float(as_text(single).lower().replace("true", "1").replace("false", "0"))
        return real if kind == "real" else bool(real)

    def _binary(self, scope: Scope, left: Tree, sign: str, right: Tree) -> Any:
        a = self.value(left, scope)
        if sign in ("&&", "||"):
            return as_truth(a if as_truth(a) == (sign == "||") else self.value(right, scope))
        b = self.value(right, scope)
        self.spend((_size(a) + _size(b)) / 100)
        if sign in ("==", "!="):
            return _same(a, b) == (sign == "==")
        if isinstance(a, list) and sign in ("-", "|", "&", "*", "^"):
            return self._of_arrays(a, sign, b)
        if sign in ("|", "&") or (sign == "*" and not isinstance(a * 1.0, type(b * 1.0))):
            raise TypeError
        result = _OPERATORS[sign](a, b)
        return float(result) if type(result) is int else result

    def _of_arrays(self, a: list[Any], sign: str, b: Any) -> list[Any]:
        if sign == "^":
            _require_size(b)
            result = a
            for _ in range(int(b) - 1):
                result = self._of_arrays(result, "*", a)
            return result
        self.spend(1 + (_size(a) + _size(b) * (sign == "|")) * _size(b) / 10)
        if sign == "*":
            as_tuples = ([x if isinstance(x, tuple) else (x,) for x in side] for side in (a, b))
            return [x + y for x, y in itertools.product(*as_tuples)]
        if sign == "|":
            union = list(a)
            for item in b:
                union += [] if _is_in(item, union) else [item]
            return union
        if sign == "&":
            return [item for item in b if _is_in(item, a)]
        return [item for item in a if not _is_in(item, b)]

    def _call(self, scope: Scope, name: str, *trees: Any) -> Any:
        if name == "defined":
            (tree,) = trees
            return self.is_defined(str(tree.children[0]), scope)
        args = self._array(scope, *trees)
        if name in self.functions:
            names, body = self.functions[name]
            return self.value(body, self.variables.new_child(dict(zip(names, args, strict=True))))
        if name in _NUMERIC:
            return float(_NUMERIC[name](*args))
        if name not in (*_KINDS, "length", "isempty", "sum"):
            raise MacroError(f"the macro function {name} is not defined; define it first")
        (value,) = args
        if name in _KINDS:
            return isinstance(value, _KINDS[name])
        self.spend(_size(value) / 100)
        return (
            not len(value) if name == "isempty" else float((sum if name == "sum" else len)(value))
        )


def _same(a: Any, b: Any) -> bool:
    """Values of different kinds always differ, so true is not 1."""
    if isinstance(a, list | tuple) and a == b:
        return all(map(_same, a, b))
    return a == b and isinstance(a, bool) == isinstance(b, bool)


def _is_in(item: Any, values: Any) -> bool:
    if isinstance(values, str):
        return item in values
    return item in values and any(_same(item, value) for value in values)


def _require_size(count: float) -> None:
    if count > ELEMENTS:
        raise MacroError(f"a macro value has more than {ELEMENTS:,} items; shorten it")


def _size(value: Any) -> int:
    """The items and characters at every depth, which must be within the limit."""
    count, stack = 0, [value]
    while stack:
        item = stack.pop()
        if isinstance(item, str | list | tuple):
            count += len(item)
            _require_size(count)
            stack.extend(() if isinstance(item, str) else item)
    return count
