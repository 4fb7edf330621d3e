"""Parses a piece of a file with one of the two grammars, and places any error in it."""

from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

from lark import Lark, Tree, UnexpectedCharacters, UnexpectedInput

from seqspace_dynare.refusals import NESTING, Place

_STARTS = {
    "macros": ["value", "definition", "loop"],
    "statements": ["value", "equation", "assignment", "condition", "declaration", "options"],
}


@dataclass(frozen=True)
class Piece:
    """Text without comments, and where each of its lines came from."""

    text: str
    places: tuple[Place, ...]

    @property
    def place(self) -> Place:
        return self.place_of(len(self.text) - len(self.text.lstrip()))

    def place_of(self, offset: int) -> Place:
        return self.places[min(self.text.count("\n", 0, offset), len(self.places) - 1)]

    def part(self, start: int, stop: int | None = None) -> "Piece":
        first = min(self.text.count("\n", 0, start), len(self.places) - 1)
        text = self.text[start:stop]
        return Piece(text, self.places[first : first + text.count("\n") + 1])


@cache
def _parser(grammar: str) -> Lark:
    text = files(__package__).joinpath(f"{grammar}.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", start=_STARTS[grammar])


@lru_cache(maxsize=4096)
def _tree(grammar: str, start: str, text: str) -> Tree | None:
    """None if it nests too deeply to be walked."""
    tree = _parser("statements" if grammar == "matlab" else grammar).parse(text, start=start)
    for power in tree.find_data("power") if grammar == "statements" else []:
        _regroup(power)
    level = [tree]
    for _ in range(NESTING):
        level = [child for above in level for child in above.children if isinstance(child, Tree)]
        if not level:
            return tree
    return None


def _regroup(power: Tree) -> None:
    """Dynare reads 2^-a^2 as 2^-(a^2), where MATLAB reads (2^-a)^2."""
    parts: list[Any] = power.children
    for at in range(len(parts) - 3, 0, -2):
        if parts[at].data == "exponent":
            sign = parts[at]
            while sign.children[1].data == "exponent":
                sign = sign.children[1]
            sign.children[1] = Tree("power", [sign.children[1], *parts[at + 1 :]])
            del parts[at + 1 :]


def parse(piece: Piece, start: str, grammar: str = "statements") -> Tree:
    """`grammar` is "statements" for Dynare's own, "matlab" or "macros"."""
    try:
        tree = _tree(grammar, start, piece.text)
    except UnexpectedInput as error:
        offset = error.pos_in_stream or 0
        found = error.char if isinstance(error, UnexpectedCharacters) else vars(error).get("token")
        if not found:
            raise piece.place_of(len(piece.text.rstrip())).refusal(
                "syntax error: the statement ends too soon; look for an unclosed bracket"
            ) from None
        starts_line = piece.text[:offset].rstrip(" \t").endswith("\n")
        advice = "is a ';' missing before it?" if starts_line else "correct the statement"
        raise piece.place_of(offset).refusal(f"syntax error at '{found}'; {advice}") from None
    if tree is None:
        raise piece.place.refusal(f"this nests more than {NESTING} deep; split it into steps")
    return tree


def to_float(digits: str) -> float:
    """Dynare also writes an exponent with a d."""
    return float(digits.lower().replace("d", "e"))
