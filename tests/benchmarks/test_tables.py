"""From recorded rows to pages."""

import pytest

pytest.importorskip("resource", reason="the benchmarks measure memory in Unix's way")

from benchmarks import records
from benchmarks.publishing import dynare, economies, honesty
from benchmarks.publishing.pages import filled


@pytest.fixture(autouse=True)
def no_results(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "RESULTS", tmp_path)


def record(table, name, seed=0, verdict="passed", **figures):
    row = {"name": name, "seed": seed, "verdict": verdict, "hardware": "an abacus"}
    records.record(table, row | figures)


def test_what_was_not_measured_leaves_no_heading_and_no_column():
    assert "##" not in filled("measurements.md.in") + filled("long-tables.md.in")
    assert filled("headline.md.in") == ""
    record("cases", "habits", seconds=12.3, path_error={"K": 0.001})
    page = filled("measurements.md.in")
    assert page.count("##") == 1 and "an abacus" in page and "{{" not in page
    assert "| `habits` | Jermann's habits | passed | 0.10% in `K` | 12 s |" in page


def test_a_row_replaces_its_own_seed_and_a_table_gives_the_worst_seed():
    record("cases", "ar2", 0, "failed", seconds=90, gaps={"K": 0.5})
    record("cases", "ar2", 1, "warning", seconds=2, gaps={"K": 0.001, "C": 0.03})
    record("cases", "ar2", 0, seconds=3, gaps={"K": 0.002})
    assert "| passed (1 of 2), warning (1 of 2) | 3.0% in `C` | projection | 3 s |" in (
        economies.cases()
    )
    assert economies.cases_headline().endswith("0 pass; not `ar2`.")


def test_an_error_that_is_not_finite_is_the_worst():
    record("shipped", "growth", seconds=5, path_error={"K": 0.2, "C": None})
    assert "not finite in `C`" in economies.headline()


def test_the_stated_error_is_judged_on_the_variables_that_the_truth_has():
    record("honesty", "a/short", gaps={"K": 0.05}, path_error={"K": 0.01, "r": 0.05})
    record("honesty", "b/short", verdict="warning", gaps={"K": 0.05}, path_error={"K": 0.04})
    counts = [line.split("|")[2].strip() for line in honesty.summary().splitlines()[2:]]
    assert counts == ["2", "2", "1", "0", "2", "1"]


def test_copies_count_once_and_scaled_or_stopped_files_are_told_apart():
    file = {"linear": False, "scale": 1, "seconds": 4, "dynare_seconds": 0.5}
    record("dynare", "own", **file)
    record("dynare", "again", verdict="copy", **file)
    record("dynare", "scaled", **file | {"scale": 0.01})
    record("dynare", "slow", verdict="stopped", **file | {"small_scale": 0.1})
    record("dynare", "unsolved", verdict="no reference")
    assert "2 of 3 pass, 1 of them only after" in dynare.headline()
    assert "at their own shocks: passed | 1 of 2 |" in dynare.summary()
    assert "near Dynare's third order | 0 of 1 |" in dynare.summary()
