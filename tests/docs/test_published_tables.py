"""The published figures are what the recorded rows give."""

import re

import pytest

pytest.importorskip("resource", reason="the benchmarks measure memory in Unix's way")

from benchmarks.publishing.pages import pages
from benchmarks.records import ROOT


def test_the_pages_agree_with_the_results():
    for page, text in pages().items():
        assert page.read_text("utf-8") == text, "run `python -m benchmarks tables`"


def test_the_readme_has_no_figure_that_is_typed_in():
    text = (ROOT / "README.md").read_text("utf-8")
    typed = re.sub(r"<!-- measured -->.*<!-- /measured -->", "", text, flags=re.S)
    assert not re.findall(r".*\d(?:%| s\b| min\b| of \d).*", typed)
