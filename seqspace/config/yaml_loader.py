"""YAML as people write it, within limits that keep a stray file from exhausting the machine."""

import re
import unicodedata
from typing import Any

import yaml

MOST_BYTES = 4 * 2**20
MOST_LEVELS = 20
MOST_VALUES = 100_000
_TAG = "tag:yaml.org,2002:"


class BeyondLimit(yaml.MarkedYAMLError):
    """Well-formed, perhaps, but too deep or too large to be a config."""


class Loader(yaml.SafeLoader):
    """Reads 1e-5 as a number and 010 as ten, and refuses a key that is given twice."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._level = self._deepest = self._values = 0
        # The values and the levels that an alias of each finished anchor stands for.
        self._extents: dict[str, tuple[int, int]] = {}

    def compose_node(  # type: ignore[override, unused-ignore]
        self, parent: yaml.Node | None, index: Any
    ) -> yaml.Node | None:
        event = self.peek_event()
        if isinstance(event, yaml.AliasEvent):
            # An anchor that is known but not finished contains itself.
            endless = (0, MOST_LEVELS + 1) if event.anchor in self.anchors else (0, 0)
            self._count(*self._extents.get(str(event.anchor), endless), event)
            return super().compose_node(parent, index)
        values, deepest, self._deepest = self._values, self._deepest, 0
        self._count(1, 1, event)
        self._level += 1
        node = super().compose_node(parent, index)
        self._level -= 1
        if event.anchor:
            self._extents[event.anchor] = self._values - values, self._deepest - self._level
        self._deepest = max(self._deepest, deepest)
        return node

    def _count(self, values: int, levels: int, event: Any) -> None:
        self._values += values
        self._deepest = max(self._deepest, self._level + levels)
        if self._deepest > MOST_LEVELS:
            problem = f"it is nested more than {MOST_LEVELS} levels deep"
        elif self._values > MOST_VALUES:
            problem = f"it holds more than {MOST_VALUES:,} values, counting what aliases repeat"
        else:
            return
        raise BeyondLimit(problem=problem, problem_mark=event.start_mark)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if not isinstance(key, yaml.ScalarNode):
                continue
            if key.tag in (f"{_TAG}bool", f"{_TAG}null"):
                key.tag = f"{_TAG}str"  # A parameter may be called `on` or `no`.
            name = unicodedata.normalize("NFKC", key.value.strip())
            if name in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"{key.value!r} is given twice", problem_mark=key.start_mark
                )
            seen.add(name)
        return super().construct_mapping(node, deep)

    def construct_whole_number(self, node: yaml.ScalarNode) -> int | str:
        text = self.construct_scalar(node).replace("_", "")
        return int(text) if re.fullmatch(r"[-+]?\d+", text) else node.value


Loader.add_constructor(f"{_TAG}int", Loader.construct_whole_number)
Loader.add_implicit_resolver(
    f"{_TAG}float", re.compile(r"^[-+]?(\d+(\.\d*)?|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)
