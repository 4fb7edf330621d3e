"""tests/runs/saved holds a run of each released format. Never rewrite one; add the next."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import seqspace
from seqspace.runs.directory import FORMAT

SAVED = Path(__file__).parent / "saved"
# These runs are tiny, and say so when they are opened.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_every_format_has_a_saved_run():
    formats = {json.loads(path.read_text())["format"] for path in SAVED.glob("*/run.json")}
    assert formats == set(range(1, FORMAT + 1))


@pytest.mark.parametrize("folder", sorted(SAVED.iterdir()), ids=lambda folder: folder.name)
def test_a_saved_run_gives_the_path_that_it_gave_then(folder):
    solution = seqspace.load(folder)
    assert solution.progress.outdated is None
    then = pd.read_csv(folder / "path.csv", float_precision="round_trip")
    now = solution.simulate(shocks=folder / "path.csv")
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-9, check_dtype=False)


def test_a_saved_run_resumes(command, tmp_path):
    run = shutil.copytree(SAVED / "format-1-growth", tmp_path / "run")
    before = json.loads((run / "accuracy.json").read_text())
    assert command("solve", run, "--resume", "--trainer.max_time", "null")[0] == 0
    after = json.loads((run / "accuracy.json").read_text())
    assert before["steps"] < after["steps"] == 200
    assert after["residuals"]["euler"]["mean"] < before["residuals"]["euler"]["mean"]
