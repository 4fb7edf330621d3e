"""Runs each notebook at a small size."""

import json
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHORT = {"check.states": 128, "trainer.max_steps": 3, "training.batch_size": 512}
FEW_AGES = {"calibration.ages": 8, "calibration.working": 6, "training.batch_size": 128}
COARSE = {"options.points": 25, "options.top": 10}
SMALL = {
    "zero-bound-and-data": f"settings = {SHORT}",
    "pension-reform": f"settings = {SHORT | FEW_AGES | COARSE}",
    "olg-with-lightning": "cohorts, steps = 6, 4; settings['training']['batch_size'] = 1024",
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
