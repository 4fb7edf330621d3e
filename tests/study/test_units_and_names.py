"""Variables that have no percentage, and names that look like numbers or formulas."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
import torch

from seqspace.cli import main

pytestmark = pytest.mark.filterwarnings("error::seqspace.base.notices.Notice")

FADING = 0.05 * 0.5 ** np.arange(4)
NAMES = ["90", "=1+1", "-x", "@a", "'+b", "1,5", "year"]


def around_zero(self, now):
    x = now.x[..., None]
    return {
        "x": now.x,
        "shifted": now.x + 0.05,
        "negative": -now.Y,
        "kinked": now.x.clamp_min(0),
        "dust": (now.Y + 1) - 1 - now.Y,
        "storm": now.storm,
        "by_age": torch.cat([1 + x, 2 + x, x], -1),
        "gaps": torch.cat([x, 2 * x], -1),
    }


@pytest.fixture
def signed(weather, monkeypatch):
    monkeypatch.setattr(type(weather.economy), "variables", around_zero)
    return weather


def test_each_response_is_in_a_unit_that_its_path_allows(signed):
    with pytest.warns(UserWarning, match="points .* for 'x', 'shifted', 'kinked', 'gaps_1'"):
        response = signed.irf("tfp", periods=4, states=256)
    for name, factor in {"x": 1, "shifted": 1, "gaps_2": 2}.items():
        np.testing.assert_allclose(response[name], 100 * factor * FADING)
    np.testing.assert_allclose(response["negative"], -100 * np.expm1(FADING))
    np.testing.assert_allclose(response["by_age_2"], 50 * FADING, rtol=0.01)
    # The ages hold 1, 2 and a little under 0.05 on average.
    np.testing.assert_allclose(response["by_age_3"], 100 * FADING, rtol=0.02)
    np.testing.assert_allclose(response["dust"], 0, atol=1e-10)
    units = response.attrs["units"]
    assert [name for name in units if units[name] == "percent"] == [
        "negative", "by_age_1", "by_age_2",
    ]  # fmt: skip
    assert units["by_age_3"] == "percent of the average over ages"


def test_units_do_not_depend_on_the_request(signed):
    with pytest.warns(UserWarning, match="near zero"):
        first = signed.irf("tfp", periods=1, states=2, draws=2)
    second = signed.irf("hail", size=-2, periods=3, regime=1, states=8, seed=4)
    assert first.attrs["units"] == second.attrs["units"]


def test_the_command_and_the_figure_state_the_units(signed, capsys):
    assert main(["irf", str(signed.path), "--shock", "tfp", "--periods", "1", "--states", "2"]) == 0
    line = capsys.readouterr().err.splitlines()[-1]
    assert line.startswith("responses are in points (100 times the change in level) for 'x'")
    assert line.endswith("ages for 'by_age_3'; percent for the rest")
    panels = signed.figures()["irf_tfp"].axes
    assert [panel.get_ylabel() for panel in panels[:3]] == ["points", "points", "%"]


def test_moments_take_logs_only_where_there_are_any(signed):
    with pytest.warns(UserWarning, match="'x', 'shifted', 'negative'.* stay in levels"):
        moments = signed.moments(20_000, log=True)
    units = moments.attrs["units"]
    assert [name for name in units if units[name] == "log"] == ["by_age_1", "by_age_2"]
    assert moments.loc["x", "std"] == pytest.approx(0.05 / 0.75**0.5, rel=0.03)
    assert moments.loc["dust", "std"] == 0 and np.isnan(moments.loc["dust", "autocorrelation"])


@pytest.fixture
def named(weather, monkeypatch):
    monkeypatch.setattr(
        type(weather.economy), "variables", lambda self, now: dict.fromkeys(NAMES, now.Y)
    )
    return str(weather.path)


def test_an_output_with_odd_names_replays(named, weather, tmp_path, capsys):
    path = tmp_path / "path.csv"
    assert main(["simulate", named, "--periods", "3", "--out", str(path)]) == 0
    capsys.readouterr()
    assert main(["simulate", named, "--shocks", str(path)]) == 0
    out, err = capsys.readouterr()
    assert out == path.read_text() and "path.csv" not in err
    assert list(weather.simulate(shocks=pd.read_csv(path)))[4:] == NAMES


@pytest.mark.parametrize(
    "line",
    ["simulate --periods 1", "irf --shock tfp --periods 1 --states 2", "moments --periods 10"],
)
def test_no_name_is_a_formula_to_a_spreadsheet(named, capsys, line):
    command, *flags = line.split()
    assert main([command, named, *flags]) == 0
    header, *rows = csv.reader(io.StringIO(capsys.readouterr().out))
    texts = [*header, *(row[0] for row in rows)]
    assert "'=1+1" in texts
    assert not [text for text in texts if text[0] in "=+-@"]


def test_nor_is_it_in_the_steady_state(named, weather, capsys):
    assert main(["steady", weather.economy.name]) == 0
    names = [name for name, _ in csv.reader(io.StringIO(capsys.readouterr().out))]
    assert {"'=1+1", "'-x", "'@a", "1,5"} <= set(names)
