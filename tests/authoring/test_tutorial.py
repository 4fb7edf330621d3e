"""Runs the code of docs/writing-an-economy.md."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


def log_linear_capital(c, shocks):
    """Capital's log deviation along `shocks`, by undetermined coefficients."""
    r = 1 / c.beta - 1 + c.delta
    output, consumption = r / c.alpha, r / c.alpha - c.delta  # Both per unit of capital.
    # Each row holds the coefficients on (k, a, c).
    hours = np.array([c.alpha, 1, -1]) / (c.alpha + 1 / c.phi)
    y = np.array([c.alpha, 1, 0]) + (1 - c.alpha) * hours
    k_next = output * y + np.array([1 - c.delta, 0, -consumption])
    euler = np.array([0, 0, 1]) - c.beta * r * (y - np.array([1, 0, 0]))
    system = np.linalg.solve([[1, 0, 0], [0, 1, 0], euler], [k_next, [0, c.rho, 0], [0, 0, 1]])
    roots, rows = np.linalg.eig(system.T)
    unstable = rows[:, np.abs(roots).argmax()]
    k, a, path = 0.0, 0.0, []
    for shock in shocks:
        a = c.rho * a + c.sigma * shock
        path.append(k)
        k = k_next @ [k, a, -(unstable[0] * k + unstable[1] * a) / unstable[2]]
    return np.array(path)


def test_the_model_takes_under_60_lines(tutorial):
    assert len(tutorial["python"][0].splitlines()) < 60


def test_the_tutorial_runs_as_a_script_and_from_the_command_line(tutorial, command):
    code = "\n".join(tutorial["python"])
    names = {"__name__": "__main__"}
    exec(code, names)
    solution = names["solution"]
    assert solution.accuracy()["verdict"] == names["exact"].accuracy()["verdict"] == "passed"

    # Away from the closed form, a small shock must move capital as the linear solution does.
    def capital(size):
        return np.log(solution.simulate(shocks=pd.DataFrame({"tfp": [size] + [0] * 39})).K)

    response = (capital(0.5) - capital(-0.5)).to_numpy()
    expected = log_linear_capital(solution.economy.calibration, [1] + [0] * 39)
    assert response == pytest.approx(expected, abs=0.02 * expected.max())

    Path("business_cycle.py").write_text(code, "utf-8")
    simulate, steady = (shlex.split(line)[1:] for line in tutorial[""][0].splitlines())
    status, out, _ = command(*simulate)
    assert (status, len(out.splitlines())) == (0, 101)
    status, out, _ = command(*steady)
    assert (status, out.splitlines()[0]) == (0, "variable,value")
