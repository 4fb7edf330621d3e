"""Runs each notebook at a small size."""

import json
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHORT = '"check.states": 128, "trainer.max_steps": 4'
SMALL = {
    "zero-bound-and-data": f'settings = {{{SHORT}, "training.batch_size": 512}}',
    "pension-reform": f'settings = {{{SHORT}, "calibration.ages": 8, "calibration.working": 6}}',
    "olg-with-lightning": 'cohorts, steps, settings = 6, 4, {"check": {"states": 128}}',
}
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def pictures(notebook):
    outputs = [output for cell in notebook["cells"] for output in cell.get("outputs", [])]
    return sum("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_a_notebook_runs_and_draws_the_pictures_that_it_shows(file):
    executed = runpy.run_path(str(ROOT / "docs/site/notebooks.py"))["executed"]
    text = file.read_text("utf-8")
    assert pictures(executed(file, SMALL[file.stem])) == pictures(json.loads(text)) > 0
    assert not re.search(r'[ "\'](/tmp|/home|/Users)/', text)
