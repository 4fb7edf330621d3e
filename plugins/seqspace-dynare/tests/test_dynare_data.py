"""The worked example, and starts in a file's own terms."""

import io
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import seqspace
from seqspace.cli import main

PLUGIN = Path(__file__).parents[1]
PAGE = (PLUGIN.parents[1] / "docs" / "data.md").read_text("utf-8")


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """The names that the page's code leaves, and the folder in which it ran."""
    folder, names = tmp_path_factory.mktemp("example"), {}
    shutil.copytree(PLUGIN / "examples", folder, dirs_exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        exec(re.search(r"```python\n(.*?)```", PAGE, re.S)[1], names)
    return names, folder


def test_the_example_finds_what_its_page_says(example):
    names, folder = example
    history, crisis, data = names["history"], names["crisis"], pd.read_csv(folder / "us_data.csv")
    assert history.converged and (folder / "2008.png").stat().st_size
    assert crisis.patience["2008Q4"] == pytest.approx(3, abs=0.5)
    assert crisis.shadow.min() == pytest.approx(-2, abs=0.5)
    np.testing.assert_allclose(history.path.dy, data.dy, atol=1e-6)
    np.testing.assert_allclose(history.path.ffr, data.ffr.where(data.ffr > 0.25, 0), atol=1e-6)
    # The file gives inflation a measurement error of 2.
    assert (history.path.infl - data.infl).std() == pytest.approx(2, abs=0.3)


def test_the_examples_command_gives_the_same(example, monkeypatch, capsys):
    names, folder = example
    monkeypatch.chdir(folder)
    words = shlex.split(re.search(r"seqspace (smooth .*)", PAGE)[1])
    assert main([*words, "--bands", "--parts"]) == 0
    assert f"log-likelihood: {names['history'].log_likelihood:.6f}" in capsys.readouterr().err
    table = pd.read_csv("history.csv")
    np.testing.assert_allclose(table.filter(like="shadow_from_").sum(axis=1), table.shadow)
    assert table.shadow_std.iloc[-1] > 0.5 and table.date[0] == "1987Q1"


def test_a_date_stays_text_in_the_output(example, capsys):
    _, folder = example
    (folder / "odd.csv").write_text("date,dy,infl,ffr\n=one,0.5,2,4\n=two,0.6,2,4\n")
    assert main(["smooth", str(folder / "runs/zero-bound"), "--data", str(folder / "odd.csv")]) == 0
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).date.tolist() == ["'=one", "'=two"]


def test_shocks_are_recovered_through_a_slump(example):
    solution, shocks = example[0]["solution"], ["patience", "productivity", "policy"]
    true = pd.DataFrame(np.random.default_rng(1).normal(size=(80, 3)), columns=shocks)
    true.loc[40:43, "patience"] = 2.0
    path = solution.simulate(shocks=true)
    history = solution.smooth(path[["dy", "infl", "ffr"]], errors={"infl": 0})
    assert (path.ffr == 0).sum() >= 2
    assert ((history.path[shocks] - true)[path.ffr > 0][10:] ** 2).mean().max() < 0.15**2


def test_a_start_and_a_slice_name_the_lagged_variable(write, growth, tmp_path):
    file = write(growth(("rho = 0.8;", "rho = 0.8; parameters saved; saved = alpha * beta;")))
    start = {"k": 0.08, "z": 0.02}
    solution = seqspace.solve(file, cover=start, out=tmp_path / "run")
    path = solution.simulate(shocks={"e": [1, 0]}, start=start)
    assert path.k[0] == pytest.approx(0.285 * np.exp(0.8 * 0.02 + 0.02) * 0.08**0.3, rel=1e-5)
    table = solution.policy(["k", "z"], over="k")
    assert table.index.name == "k(-1)"
    np.testing.assert_allclose(table.k, 0.285 * np.exp(table.z) * table.index**0.3, rtol=1e-5)

    # With no persistence the file has another state, and still takes over the old capital.
    reform = solution.recalibrated(rho=0, beta=0.9, out=tmp_path / "reform")
    after = reform.simulate(shocks={"e": [0]}, start=solution.state(path, start=start))
    assert after.k[0] == pytest.approx(0.27 * path.k[1] ** 0.3, rel=1e-4)

    page = solution.report().read_text("utf-8")
    assert "<td><code>saved</code></td><td>0.285</td>" in page and "dated as in the file" in page
    assert re.search(r"<th>mean</th><th>linear</th>.*?<small> \([\d.e-]+\)</small>", page)
