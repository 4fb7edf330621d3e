"""From the command to recorded rows."""

import itertools
import os
from collections import deque

import numpy as np
import pandas as pd
import pytest

pytest.importorskip("resource", reason="the benchmarks measure memory in Unix's way")

from benchmarks import records, running, truths
from benchmarks.measurements import Request, cases
from benchmarks.processes import apart


def test_a_row_is_measured_recorded_and_then_skipped(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "RESULTS", tmp_path)
    request = Request(None, tmp_path, None)
    (job,) = running.chosen(running.TABLES[:2], ["ar?"], [3], request)
    assert not running.is_recorded(job)
    assert running.run([job], request, 2)
    (row,) = records.recall("cases")
    assert (row["name"], row["seed"], row["verdict"]) == ("ar2", 3, "passed")
    assert 0 < row["gaps"]["K"] < 2e-4
    assert running.is_recorded(job)


def test_work_that_goes_wrong_gets_a_row_too():
    assert apart(1, deque, itertools.repeat(0), 0) == {"verdict": "stopped", "seconds": 1}
    assert apart(5, int, "x")["reason"].startswith("ValueError")
    assert apart(5, os._exit, 7) == {"verdict": "crashed", "reason": "exit status 7"}


@pytest.mark.parametrize("name", cases.CASES)
def test_a_case_has_its_economy_and_the_truth_that_it_names(name):
    case = cases.CASES[name]
    assert not case.source.endswith(".mod") or case.economy().is_file()
    assert case.economy()
    assert bool(case.truth) == (name in truths.CASES or (truths.FOLDER / f"{name}.csv").exists())


def test_a_gap_skips_the_burn_in_and_floors_a_quiet_ages_spread():
    truth = pd.DataFrame({"c_1": [np.nan, 0, 10, 20], "c_2": [np.nan, 0, 0, 0], "K": [0, 0, 2, 4]})
    path = truth.fillna(99).assign(c_2=0.5, K=[0, 0, np.nan, 4])
    assert truths.gaps(path, truth) == {"c": 0.5, "K": np.inf}
