"""A model that is a text file, such as Dynare's, and the files beside it that it needs."""

import os
import re
from pathlib import Path
from urllib.parse import quote

from seqspace.base.console import say
from seqspace.base.errors import InputError
from seqspace.base.text_files import read_text

# The folder of a run that keeps these files.
KEPT = "model-text"
MOST_BYTES = 10 * 2**20


class ModelFile:
    """What a plugin reads a model through. Every file that it asks for is kept with a run.

    name: the file's, without its folder. text: its content, in any encoding and line ending.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser().absolute()
        self.name, self.text = self.path.name, read_text(path, most_bytes=MOST_BYTES)
        self._texts: dict[str, str | None] = {}
        self._bytes: dict[str, bytes | None] = {}
        self._is_kept = self.path.parent.name == KEPT
        self._told: set[str] = set()

    def beside(self, name: str) -> str | None:
        """The text of the file `name`, relative to the model's folder, or None if there is none."""
        if name not in self._texts:
            path = self._find(name)
            self._texts[name] = read_text(path, most_bytes=MOST_BYTES) if path else None
        return self._texts[name]

    def bytes_beside(self, name: str) -> bytes | None:
        """The same, for a file that is not text."""
        if name not in self._bytes:
            path = self._find(name)
            if path and path.stat().st_size > MOST_BYTES:
                raise InputError(
                    f"{path} is larger than the limit of {MOST_BYTES // 2**20} MB; save only what "
                    f"{self.name} needs"
                )
            self._bytes[name] = path.read_bytes() if path else None
        return self._bytes[name]

    def _find(self, name: str) -> Path | None:
        paths = [self.path.parent / own for own in [*[name] * (not self._is_kept), _inside(name)]]
        return next(filter(os.path.isfile, paths), None)

    def tell(self, message: str) -> None:
        """Says how the file was read: once, and not when a run is opened."""
        if not self._is_kept and message not in self._told:
            self._told.add(message)
            say(message)

    def contents(self) -> dict[str, bytes]:
        """All that has been read, by its path within a run's copy. Text is in UTF-8."""
        texts = {name: text.encode() for name, text in self._texts.items() if text is not None}
        found = {name: data for name, data in self._bytes.items() if data is not None} | texts
        return {_inside(name): data for name, data in found.items()} | {
            self.name: self.text.encode()
        }

    @property
    def economy_name(self) -> str:
        """The file's name, in the characters that may name a run's folder."""
        return re.sub(r"^\W|[^\w .+-]", "_", self.name)


def _inside(name: str) -> str:
    """A path that cannot leave its folder, and that differs for each `name`."""
    parts = (quote(part, safe=" ") for part in name.split("/"))
    return "/".join(f"%{part}%" if not part.strip(". ") else part for part in parts)
