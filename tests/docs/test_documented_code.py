"""Runs the code in the README and the guides."""

import re
import shlex
import warnings
from pathlib import Path

import pandas as pd
import pytest
from seqspace_growth import Growth

from seqspace.base.notices import Notice

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.filterwarnings("ignore:residual")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


def run_commands(page, command):
    lines = [line for code in blocks(page, "sh") for line in code.splitlines()]
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("seqspace ")]
    assert commands
    for _, *words in commands:
        short = ["--trainer.max_steps", 8, "--check.states", 64] if words[0] == "solve" else []
        assert command(*words, *short)[0] == 0


@pytest.mark.parametrize("page", ["README.md", "docs/python-api.md", "docs/trust.md"])
def test_the_python_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shorter = Growth().recipe() | {"trainer": {"max_steps": 600}, "check": {"states": 256}}
    monkeypatch.setattr(Growth, "recipe", lambda self: shorter)
    for code in blocks(page, "python"):
        names = {}
        exec(code, names)
        assert names["solution"].accuracy()["residuals"]["euler"]["mean"] < 1e-4


def test_the_readmes_commands_run(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_commands("README.md", command)


def test_the_experiments_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    with warnings.catch_warnings():
        warnings.simplefilter("error", Notice)
        for code in blocks("docs/experiments.md", "python"):
            exec(code, names)
    assert names["catching_up"].K.is_monotonic_increasing


def test_the_dynare_guides_commands_run(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "plugins/seqspace-dynare/examples/sticky_prices.mod").read_text("utf-8")
    old, new = (line[1:] for line in blocks("docs/dynare.md", "diff")[0].splitlines())
    Path("sticky_prices.mod").write_text(text, "utf-8")
    Path("zero_bound.mod").write_text(text.replace(old, new), "utf-8")
    run_commands("docs/dynare.md", command)
    free, bound = pd.read_csv("free.csv"), pd.read_csv("bound.csv")
    assert free.R.min() < bound.R.min() == 1
    assert (bound.Pi < free.Pi)[bound.R > 1].mean() > 0.9


def test_the_example_of_numerics_runs():
    names = {}
    exec(blocks("docs/numerics.md", "python")[-1], names)
    assert float(names["histogram"].sum()) == pytest.approx(1)
