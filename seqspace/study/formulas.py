"""Formulas of variables that users type, such as "R <= 1". They are parsed, and never run."""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import torch
from torch import Tensor

from seqspace.base.errors import InputError, unknown_name

_OPERATORS: dict[type, Callable[..., Tensor]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.Pow: operator.pow, ast.USub: operator.neg, ast.UAdd: operator.pos,
    ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge,
    ast.Eq: operator.eq, ast.NotEq: operator.ne,
    ast.And: torch.logical_and, ast.Or: torch.logical_or, ast.Not: torch.logical_not,
}  # fmt: skip
_FUNCTIONS = ("log", "exp", "sqrt", "abs")
_NAME = re.compile(r"`([^`]+)`|(?<![\w.])([^\W\d]\w*)")
_LONGEST = 500


def evaluated(text: Any, values: Mapping[str, Tensor]) -> Tensor:
    """The formula [batch] of `values`, each [batch]. A condition gives booleans."""
    if not isinstance(text, str) or len(text) > _LONGEST:
        raise InputError(f"a formula must be text of at most {_LONGEST} characters")
    if text in values:
        return values[text]
    like, named = next(iter(values.values())), list[Tensor]()

    # Names are set aside first, since one may be a word of Python's, such as lambda.
    def numbered(found: re.Match[str]) -> str:
        name = found[1] or found[2]
        if name in ("and", "or", "not") or (name in _FUNCTIONS and name not in values):
            return name
        if name not in values:
            raise unknown_name("variable", name, values)
        named.append(values[name])
        return f"_{len(named) - 1}"

    def value(node: ast.expr) -> Tensor:
        match node:
            case ast.Constant(value=int() | float() as number):
                return like.new_tensor(float(number), dtype=torch.float64)
            case ast.Name(id=name):
                return named[int(name[1:])]
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return value(operand).logical_not()
            case ast.UnaryOp(op=op, operand=operand):
                return _OPERATORS[type(op)](value(operand).double())
            case ast.BinOp(left=left, op=op, right=right):
                return _OPERATORS[type(op)](value(left).double(), value(right).double())
            case ast.BoolOp(op=op, values=parts):
                return reduce(_OPERATORS[type(op)], map(value, parts))
            case ast.Compare(left=left, ops=ops, comparators=others):
                sides = [*map(value, [left, *others])]
                tests = (_OPERATORS[type(op)](*sides[at : at + 2]) for at, op in enumerate(ops))
                return reduce(torch.logical_and, tests)
            case ast.Call(func=ast.Name(id=name), args=[only], keywords=[]) if name in _FUNCTIONS:
                return getattr(torch, name)(value(only).double())
        raise SyntaxError

    plain = _NAME.sub(numbered, text).replace("^", "**")
    plain = re.sub(r"\|+", " or ", re.sub("&+", " and ", plain))
    try:
        return value(ast.parse(plain.strip(), mode="eval").body).expand(like.shape)
    except (SyntaxError, KeyError, ValueError, OverflowError, RecursionError, MemoryError):
        raise InputError(
            f"cannot read the formula {text!r}; use variables, numbers, + - * / ^, comparisons "
            f"such as <= and ==, the words and, or and not, and {', '.join(_FUNCTIONS)}"
        ) from None
