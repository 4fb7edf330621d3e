"""Expected values are from perfect-foresight iteration in NumPy, on the same grid."""

import inspect

import numpy as np
import pytest
from seqspace_retirement import pension

import seqspace
from benchmarks.households import linear_responses

CERTAIN = {"mortality": 0}


def test_it_takes_under_70_lines():
    assert len(inspect.getsource(pension).splitlines()) < 70


@pytest.mark.parametrize(("tau", "K"), [(0.12, 2.069402726), (0.06, 2.439597474)])
def test_a_pension_crowds_out_capital(tau, K):
    found = seqspace.steady("life-cycle", calibration=CERTAIN | {"tau": tau})
    assert found["K"] == pytest.approx(K, rel=1e-7)


def test_capitals_linear_response():
    found = linear_responses(seqspace.economy("life-cycle", calibration=CERTAIN))["tfp"].K
    expected = [0.019054, 0.031593, 0.045129, 0.028643, 0.003956]
    assert found[[1, 2, 5, 12, 25]].tolist() == pytest.approx(expected, abs=0.003 * found.max())


def test_a_short_life_is_solved_and_loses_no_bequest(tmp_path):
    life = {"ages": 8, "working": 5, "peak": 4, "mortality": 0.2, "beta": 0.9, "delta": 0.4}
    settings = {"calibration": life, "options": {"points": 40, "top": 8}, "check": {"states": 64}}
    solved = seqspace.solve("life-cycle", out=tmp_path, **settings)
    path = seqspace.load(tmp_path).simulate(periods=60)
    assert solved.accuracy()["verdict"] == "passed"
    np.testing.assert_allclose((0.6 * path.K + path.Y - path.C)[:-1], path.K[1:], rtol=1e-7)
    alive = np.array([1] * 6 + [0.8, 0.64])
    np.testing.assert_allclose(path.filter(like="C_by_age") @ alive / alive.sum(), path.C)
