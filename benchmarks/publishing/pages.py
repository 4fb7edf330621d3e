"""Fills the templates beside this file with the figures, and writes them into the docs."""

import re
from collections.abc import Callable
from pathlib import Path

from benchmarks.publishing import dynare, economies, honesty
from benchmarks.records import ROOT, recall
from benchmarks.running import TABLES

_START, _END = "<!-- measured -->\n", "<!-- /measured -->"
_PLACE = re.compile(r"\{\{(\w+)\}\}")


def _hardware() -> str:
    return " or ".join(sorted({row["hardware"] for table in TABLES for row in recall(table)}))


_FIGURES: dict[str, Callable[[], str]] = {
    "hardware": _hardware,
    "headline": economies.headline,
    "shipped": economies.shipped,
    "paper": economies.paper,
    "cases": economies.cases,
    "cases_headline": economies.cases_headline,
    "messages": economies.messages,
    "classical": economies.classical,
    "linear": economies.linear,
    "devices": economies.devices,
    "honesty": honesty.summary,
    "honesty_runs": honesty.every_run,
    "dynare": dynare.summary,
    "dynare_headline": dynare.headline,
    "dynare_files": dynare.files,
}


def filled(template: str) -> str:
    """A template has parts between lines of `%%`. A part that lacks a figure is left out."""
    parts = []
    for part in Path(__file__).with_name(template).read_text("utf-8").split("%%\n"):
        figures = {name: _FIGURES[name]() for name in _PLACE.findall(part)}
        for name, figure in figures.items():
            part = part.replace(f"{{{{{name}}}}}", figure)
        parts += [part] if all(figures.values()) else []
    return "\n".join(parts)


def pages() -> dict[Path, str]:
    """What each page must hold, given the recorded rows."""
    before, _, rest = (ROOT / "README.md").read_text("utf-8").partition(_START)
    after = rest.partition(_END)[2]
    return {
        ROOT / "README.md": f"{before}{_START}{filled('headline.md.in')}{_END}{after}",
        ROOT / "docs" / "measurements.md": filled("measurements.md.in"),
        ROOT / "benchmarks" / "long-tables.md": filled("long-tables.md.in"),
    }


def publish() -> None:
    for page, text in pages().items():
        page.write_text(text, "utf-8")
    picture = ROOT / "docs" / "path-error.png"
    if honesty.runs():
        honesty.draw(picture)
    else:
        picture.unlink(missing_ok=True)
