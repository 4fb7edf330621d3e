"""The equations of the model blocks, as expressions."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any

from seqspace_dynare.algebra.expressions import (
    ONE,
    ZERO,
    Expr,
    call,
    number,
    product,
    shifted,
    symbol,
    total,
)
from seqspace_dynare.algebra.functions import COMPARISONS, FUNCTIONS
from seqspace_dynare.language.declarations import Declarations, options_of, text_of
from seqspace_dynare.language.parsing import Piece, parse, to_float
from seqspace_dynare.language.splitting import Statement
from seqspace_dynare.refusals import NESTING, SHIFT, TERMS, Place

_TAGS = re.compile(r"""\s*\[((?:'[^']*'|"[^"]*"|[^\]'"])*+)\]""")
_REGIME = re.compile(r"\s*(name\s*'([^']*)'|(?:error_)?(?:bind|relax)\b)", re.IGNORECASE)
_ONE_ARGUMENT = FUNCTIONS.keys() - {"power", "max", "min", "where", *COMPARISONS.values()}


@dataclass(frozen=True)
class Equation:
    """expr: the left side less the right. limits: (variable, lower, upper) of an `mcp` tag."""

    expr: Expr
    place: Place
    tags: dict[str, str] = field(default_factory=dict)
    limits: tuple[Expr, Expr | None, Expr | None] | None = None

    def having(self, expr: Expr) -> "Equation":
        return replace(self, expr=expr)


@dataclass(frozen=True)
class Regime:
    """An entry of `occbin_constraints`. Each condition holds where its expression is negative."""

    place: Place
    bind: Expr
    relax: Expr | None


class ModelBlocks:
    """Reads `model` and the statements that amend it. Parameters stay symbols."""

    def __init__(self, declared: Declarations) -> None:
        self.declared = declared
        self.equations: list[Equation] = []
        self.regimes: dict[str, Regime] = {}
        self._locals: dict[str, Expr] = {}
        self._place, self._terms = Place("", 0), 0
        self._in_condition = False

    def read(self, statement: Statement) -> None:
        if statement.word in ("model_remove", "model_replace"):
            self._remove(statement.piece)
        if statement.word in ("model", "model_replace"):
            for item in statement.items:
                self._read_item(item)
        if statement.word == "occbin_constraints":
            self._read_regimes(statement.items)

    def expression(self, tree: Any, place: Place) -> Expr:
        self._place = place
        return self._convert(tree)

    def _as_reported(self, tree: Any, place: Place) -> Expr:
        """In a constraint, a bare name is the value at the end of the period, predetermined or
        not."""
        self._in_condition = True
        try:
            return self.expression(tree, place)
        finally:
            self._in_condition = False

    def _remove(self, piece: Piece) -> None:
        chosen = re.findall(r"(?:\b(\w++)\s*+=\s*+)?'([^']*)'", piece.text)
        for tag, text in chosen:
            kept = [e for e in self.equations if e.tags.get(tag or "name") != text]
            if len(kept) == len(self.equations):
                raise piece.place.refusal(f"no equation is tagged '{text}'; correct the name")
            self.equations = kept

    def _read_item(self, item: Piece) -> None:
        tags: dict[str, str] = {}
        if found := _TAGS.match(item.text):
            inside = Piece(f"({found[1]})", item.part(found.start(1)).places)
            tags = {name: text_of(v) for name, v in options_of(parse(inside, "options")).items()}
            item = item.part(found.end())
        if local := re.match(r"\s*#\s*([A-Za-z_]\w*)\s*=", item.text):
            if local[1] in self.declared:
                raise item.place.refusal(f"{local[1]} is already declared; rename this local")
            tree = parse(item.part(local.end()), "value")
            self._locals[local[1]] = self.expression(tree.children[0], item.place)
            return
        left, right, _, limit = parse(item, "equation").children
        sides = [self.expression(side, item.place) if side else ZERO for side in (left, right)]
        if "mcp" in tags:
            limit = parse(Piece(tags["mcp"], (item.place,)), "value").children[0]
        limits = self._limits(limit) if limit else None
        self.equations.append(Equation(sides[0] - sides[1], item.place, tags, limits))

    def _limits(self, tree: Any) -> tuple[Expr, Expr | None, Expr | None]:
        """From `x > a`, `x < b` or `a < x < b`."""
        parts = tree.children if tree.data == "comparison" else []
        sides = [self._as_reported(part, self._place) for part in parts[::2]]
        signs = {sign[0] for sign in parts[1::2]}
        own = [s for s in sides if s.op == "symbol" and self.declared.kind(s.name) == "var"]
        if not own or len(sides) > 3 or signs not in ({"<"}, {">"}):
            raise self._place.refusal("a complementarity condition must read like 'r > 0'")
        variable = sides[1] if len(sides) == 3 else own[0]
        if variable in own and variable.shift < 0:
            raise self._place.refusal(
                f"a limit cannot hold {variable.name} after it is chosen; remove its lag"
            )
        rising: list[Expr | None] = [None, *(sides if signs == {"<"} else sides[::-1]), None]
        at = rising.index(variable)
        return variable, rising[at - 1], rising[at + 1]

    def _read_regimes(self, items: list[Piece]) -> None:
        entries: dict[str, dict[str, Piece]] = {}
        entry = None
        for item in items:
            found = _REGIME.match(item.text)
            if found and found[2] is not None:
                if found[2] in entries or found[2] in self.regimes:
                    raise item.place.refusal(f"{found[2]} names two constraints; rename one")
                entry = entries[found[2]] = {"name": item}
            elif not found or entry is None:
                raise item.place.refusal("syntax error; write name '...'; bind ...; relax ...;")
            elif (word := found[1].lower()) in entry:
                raise item.place.refusal(f"this constraint has {word} twice; remove one")
            else:
                entry[word] = item.part(found.end())
        for name, entry in entries.items():
            if "bind" not in entry:
                raise entry["name"].place.refusal(f"{name} has no bind condition; add one")
            relax = self._condition(entry["relax"]) if "relax" in entry else None
            self.regimes[name] = Regime(entry["bind"].place, self._condition(entry["bind"]), relax)

    def _condition(self, item: Piece) -> Expr:
        tree: Any = parse(item, "value").children[0]
        if tree.data != "comparison" or len(tree.children) != 3 or tree.children[1][0] not in "<>":
            raise item.place.refusal("a constraint's condition must be one inequality")
        left, sign, right = tree.children
        gap = self._as_reported(left, item.place) - self._as_reported(right, item.place)
        return gap if sign[0] == "<" else -gap

    def _convert(self, tree: Any) -> Expr:
        kind, parts = tree.data, tree.children
        if kind == "number":
            result = number(to_float(parts[0]))
        elif kind == "name":
            result = self._named(str(parts[0]), 0)
        elif kind == "call" and parts[0].data in ("name", "call"):
            result = self._called(*parts)
        elif kind in ("signed", "exponent") and parts[0] in "+-":
            result = self._convert(parts[1]) * (-1 if parts[0] == "-" else 1)
        elif kind in ("sum", "term", "power", "comparison") and "\\" not in parts[1::2]:
            result = self._chain(kind, parts[1::2], [self._convert(p) for p in parts[::2]])
        else:
            raise self._place.refusal("syntax error: an equation cannot hold MATLAB's syntax")
        self._terms += 1 + len(result.args)
        if self._terms > TERMS:
            raise self._place.refusal(f"the equations have more than {TERMS:,} terms; shorten them")
        if result.depth > NESTING:
            raise self._place.refusal(f"this nests more than {NESTING} deep; split it into steps")
        return result

    def _chain(self, kind: str, signs: list[str], parts: list[Expr]) -> Expr:
        weights = [1.0] + [-1.0 if sign[-1] in "-/" else 1.0 for sign in signs]
        if kind == "sum":
            return total(zip(weights, parts, strict=True))
        if kind == "term":
            return product(zip(parts, weights, strict=True))
        result = parts[0]
        for sign, part in zip(signs, parts[1:], strict=True):
            result = call(COMPARISONS.get(sign, "power"), result, part)
        return result

    def _named(self, name: str, shift: int) -> Expr:
        if name in self._locals and not shift:
            return self._locals[name]
        if name in self._locals:
            raise self._place.refusal(
                f"the local {name} cannot be led or lagged; make it a variable"
            )
        if name not in self.declared:
            if name.lower() == "inf":
                return number(math.inf)
            raise self._place.refusal(
                f"{name} is not declared; add it to var, varexo or parameters"
            )
        earlier = self.declared[name].predetermined and not (self._in_condition and not shift)
        return symbol(name, shift - earlier)

    def _shift(self, trees: Any) -> int:
        periods = self._convert(trees[0]) if len(trees) == 1 else None
        if periods is None or periods.op != "number" or periods.data % 1:
            raise self._place.refusal("a lead or a lag must be one whole number; is a * missing?")
        if abs(periods.data) > SHIFT:
            raise self._place.refusal(f"a lead or a lag may reach {SHIFT} periods; shorten it")
        return int(periods.data)

    def _called(self, head: Any, *trees: Any) -> Expr:
        if head.data == "call":
            inner, *periods = head.children
            if (
                inner.data != "name"
                or inner.children[0].lower() != "expectation"
                or len(trees) != 1
            ):
                raise self._place.refusal("syntax error between two brackets; is a * missing?")
            return call("expectation", self._convert(trees[0]), data=self._shift(periods))
        name = str(head.children[0])
        if name in self.declared or name in self._locals:
            return self._named(name, self._shift(trees))
        if result := _function(name.lower(), [self._convert(tree) for tree in trees]):
            return result
        raise self._place.refusal(
            f"{name} is neither declared nor a function of {len(trees)} that is read; declare it, "
            "or write the function out"
        )


def _function(name: str, args: list[Expr]) -> Expr | None:
    if name in ("max", "min") and len(args) == 2:
        return call(name, *args)
    if name == "logncdf" and args:
        return _function("normcdf", [call("log", args[0]), *args[1:]])
    if name in ("normcdf", "normpdf") and len(args) in (1, 3):
        value, mean, deviation = args if len(args) == 3 else (args[0], ZERO, ONE)
        standard = (value - mean) / deviation
        density = call("exp", -(standard**2) / 2) / deviation / math.sqrt(2 * math.pi)
        return call("normcdf", standard) if name == "normcdf" else density
    if len(args) != 1:
        return None
    (x,) = args
    if name in _ONE_ARGUMENT or name == "steady_state":
        return call(name, x)
    if name in ("ln", "log10"):
        return call("log", x) / (1 if name == "ln" else math.log(10))
    if name == "cbrt":
        return call("sign", x) * call("abs", x) ** (1 / 3)
    return x**0.5 if name == "sqrt" else x - shifted(x, -1) if name == "diff" else None
