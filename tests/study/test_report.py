import copy
import re
import shutil
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import seqspace
from seqspace.base.console import percent
from seqspace.cli import main


@pytest.fixture(scope="module")
def page(weather):
    assert main(["report", str(weather.path)]) == 0
    return (weather.path / "report.html").read_text(encoding="utf-8")


def test_the_verdict_and_its_warnings_come_first(page, weather):
    assert re.findall("<h2>(.*?)</h2>", page) == [
        "Warning", "Calibration", "Policies", "Distributions", "Sample path", "Moments",
        "Impulse responses", "Accuracy", "Training",
    ]  # fmt: skip
    assert page.index("is inaccurate") < page.index("Calibration")
    (errors,) = weather.accuracy()["residuals"].values()
    assert f">{percent(errors['worst']['mean'])}<" in page
    assert "<mark>0.05</mark><small> default 0.1" in page


def test_the_page_holds_every_figure_and_fetches_nothing(page, weather):
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    images = [link for link in links if not link.startswith("#")]
    assert len(images) == len(weather.figures()) == 9
    assert all(image.startswith("data:image/png;base64,") for image in images)
    assert not re.search(r"url\(|@import|<link", page)


def test_the_authors_text_stays_text(page):
    assert not re.search("<script|<i>|<b>x", page)
    assert "&lt;script&gt;" in page
    assert "&lt;b&gt;x&lt;/b&gt; &amp; nothing else" in page


def test_a_figure_shows_the_numbers_and_leaves_pyplot_alone(growth):
    figures = growth.figures()
    assert list(figures) == ["training", "policies", "aggregates", "path", "irf_tfp"]
    figure = figures["irf_tfp"]
    assert isinstance(figure, Figure)
    (panel,) = [panel for panel in figure.axes if panel.get_title() == "A"]
    t, response = panel.lines[-2].get_data()
    np.testing.assert_allclose(response, 100 * np.expm1(0.02 * 0.7**t), atol=1e-8)
    pyplot = sys.modules.get("matplotlib.pyplot")
    assert pyplot is None or not pyplot.get_fignums()
    with pytest.raises(KeyError, match="did you mean 'path'"):
        figures["paths"]


def test_errors_by_age_agree_with_the_check(weather):
    mean = weather.figures()["errors"].axes[0].lines[0].get_ydata()
    (errors,) = weather.accuracy(states=2048)["residuals"].values()
    np.testing.assert_allclose(mean, 100 * errors["mean"] * np.array([1, 2, 3]) / 2, rtol=0.1)


def test_an_unchecked_run_is_checked_and_shown_beside_the_published_errors(growth, tmp_path):
    shutil.copytree(growth.path, tmp_path / "run")
    (tmp_path / "run" / "accuracy.json").unlink()
    assert main(["report", str(tmp_path / "run"), "--out", str(tmp_path / "page.html")]) == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "on 128 fresh ergodic states" in page
    assert "<small>0.005%</small>" in page
    assert "for the default calibration, and not for this one" in page


def test_a_failed_run_with_numbers_that_are_not_finite_still_gets_its_page(growth, tmp_path):
    broken = seqspace.Solution(
        copy.deepcopy(growth.model), growth.config, growth.progress, full_steps=50, path=tmp_path
    )
    for weight in broken.model.parameters():
        weight.fill_(float("nan"))
    with pytest.warns(UserWarning, match="not finite"):
        page = broken.report().read_text(encoding="utf-8")
    assert re.findall("<h2>(.*?)</h2>", page)[0] == "Failed"
    assert page.index("some moments are not finite") < page.index("Calibration")


def test_responses_are_drawn_beside_the_linear_solutions(growth):
    (panel,) = [panel for panel in growth.figures()["irf_tfp"].axes if panel.get_title() == "Y"]
    (t, linear), (_, exact) = (line.get_data() for line in panel.lines[:-3:-1])
    in_logs = 0.02 * (0.7 ** (t + 1) - 0.3 ** (t + 1)) / 0.4
    np.testing.assert_allclose(exact, 100 * np.expm1(in_logs), atol=1e-3)
    np.testing.assert_allclose(linear, 100 * in_logs, atol=5e-3)
    assert panel.lines[-1].get_linestyle() == "--"
