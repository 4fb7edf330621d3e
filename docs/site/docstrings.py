"""Shows a docstring's lines of the form "name: meaning" as a list, which Markdown would run on."""

import re
from typing import Any

from griffe import Extension, Object

_NAMED = re.compile(r"^([a-z_]\w*(?:, \w+)*)( \[[^\]]*\])?: ")


def _listed(paragraph: str) -> str:
    if not _NAMED.match(paragraph):
        return paragraph
    return "\n".join(_NAMED.sub(r"- `\1\2`: ", line) for line in paragraph.splitlines())


class NamedLines(Extension):
    def on_instance(self, *, obj: Object, **others: Any) -> None:
        if obj.docstring:
            obj.docstring.value = "\n\n".join(map(_listed, obj.docstring.value.split("\n\n")))
