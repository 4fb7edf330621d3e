"""Warnings about a result, which point at the user's own line."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from seqspace.base.console import say


class Notice(UserWarning):
    """Something to know about a result before using it."""


def notify(message: str, kind: type[Notice] = Notice) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("seqspace.", "torch.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


@contextmanager
def notices_as_lines() -> Iterator[None]:
    """For commands: each notice is one plain line on standard error, and is given once."""
    usual, said = warnings.showwarning, set[str]()

    def show(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, Notice):
            usual(message, category, *where, **more)
        elif str(message) not in said:
            said.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", Notice)
        warnings.showwarning = show
        yield


def listed(names: list[str], most: int = 5) -> str:
    """The first few names, quoted."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + rest
