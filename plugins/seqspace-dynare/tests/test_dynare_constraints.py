"""Every way to write a constraint gives the same exact solution under risk."""

from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.stats import norm

import seqspace
from benchmarks.references import paths, zero_bound
from benchmarks.references.catalogue import CASES
from seqspace import Future, Values

EXAMPLE = Path(__file__).parents[1] / "examples" / "sticky_prices.mod"
QUIET = {"trainer": {"enable_progress_bar": False}, "check": {"states": 128}}
# x wants to be z, and cannot be below -0.5; mu is the multiplier.
MODEL = """var x mu z; varexo e; model; z = e; {} end; {} shocks; var e = 1; end;"""
OCCBIN = "occbin_constraints; name 'floor'; bind x < -0.5; relax mu <= 0; end;"
NOTIONAL = "occbin_constraints; name 'floor'; bind z <= -0.5; end;"
SWITCH = "[name='x', bind='floor'] x = -0.5; [name='x', relax='floor'] "
FORMS = {
    "max": ("x = max(-0.5, z); mu = x - z;", ""),
    "min": ("-x = min(-z, 0.5); mu = x - z;", ""),
    "abs": ("2*x = z - 0.5 + abs(z + 0.5); mu = x - z;", ""),
    "complementarity": ("x = z + mu; min(mu, x + 0.5) = 0;", ""),
    "mcp": ("[mcp='x > -0.5'] x = z; mu = x - z;", ""),
    "mcp on a multiplier": ("x = z + mu; [mcp='mu>0'] x + 0.5;", ""),
    "mcp from above": ("x = -mu; [mcp='mu < 0.5'] mu = -z;", ""),
    "perpendicular": ("x - z = 0 _|_ -0.5 < x < 9; mu = x - z;", ""),
    "occbin": (f"x = z + mu; {SWITCH} mu = 0;", OCCBIN),
    "occbin, turned": (f"x = z + mu; {SWITCH} 0 = mu;", OCCBIN),
    "occbin, notional": (f"mu = x - z; {SWITCH} x = z;", NOTIONAL),
    "occbin, with a buffer": (
        f"x = z + mu; {SWITCH} mu = 0;",
        "occbin_constraints; name 'floor'; relax mu < -1e-8; bind x <= -0.5 - 1e-8; end;",
    ),
    "occbin, notional with a buffer": (
        f"mu = x - z; {SWITCH} x = z;",
        "occbin_constraints; name 'floor'; bind z <= -0.5 - 1e-5; relax z > -0.5 + 1e-5; end;",
    ),
    "occbin, two equations": (
        f"{SWITCH} x = z; [name='m', bind='floor'] mu = -0.5 - z; "
        "[name='m', relax='floor'] mu = 0;",
        NOTIONAL,
    ),
}


def static_solution(economy, draws):
    """The variables, with the heads found by Newton's method at each draw apart."""
    steady, shape = economy.steady, draws.shape

    def period(state, policy):
        return Values({**state, **policy, **economy.period(state, policy)})

    rest = period(*(part.map(lambda v: v.expand(shape)) for part in (steady.state, steady.policy)))
    state = Values(economy.transition(rest, Values(e=draws)))
    ((name, head),) = ((name, rest[name].clone()) for name in steady.policy)
    for _ in range(6):
        now = period(state, Values({name: head.requires_grad_()}))
        (error,) = economy.residuals(now, Future(lambda: None)).values()
        head = (head - error / torch.autograd.grad(error.sum(), head)[0]).detach()
    return economy.variables(period(state, Values({name: head})))


@pytest.mark.parametrize("form", FORMS)
def test_a_floor(read, form):
    draws = torch.linspace(-2, 2, 20, dtype=torch.float64)
    found = static_solution(read(MODEL.format(*FORMS[form])), draws)
    torch.testing.assert_close(found["x"], draws.clamp_min(-0.5))
    if form != "mcp from above":
        torch.testing.assert_close(found["mu"], found["x"] - draws)


def test_both_limits_of_a_variable(read):
    draws = torch.linspace(-2, 2, 20, dtype=torch.float64)
    economy = read(MODEL.format("[mcp='-0.5 < x < 1'] x = z; mu = x - z;", ""))
    torch.testing.assert_close(static_solution(economy, draws)["x"], draws.clamp(-0.5, 1))


@pytest.mark.parametrize(
    ("equation", "regimes"),
    [
        ("[mcp='x > -0.5'] x(+1) = z;", ""),
        (f"{SWITCH} x(+1) = z;".replace("x = -", "x(+1) = -"), NOTIONAL.replace("z <", "x <")),
    ],
)
def test_a_floor_on_a_predetermined_variable(read, equation, regimes):
    text = MODEL.format(f"mu = x(+1) - z; {equation}", regimes)
    economy = read(text.replace("varexo", "predetermined_variables x; varexo"))
    draws = torch.linspace(-2, 2, 20, dtype=torch.float64)
    torch.testing.assert_close(static_solution(economy, draws)["x"], draws.clamp_min(-0.5))


@pytest.mark.parametrize("conditions", ["bind z < -1; relax z > 1;", "relax z > 1; bind z < -1;"])
def test_a_constraint_that_remembers_its_regime_is_refused(read, conditions):
    regimes = f"occbin_constraints; name 'floor'; {conditions} end;"
    with pytest.raises(seqspace.InputError, match="floor does not bind and relax at one boundary"):
        read(MODEL.format(f"mu = x - z; {SWITCH} x = z;", regimes))


def test_a_multiplier_on_a_forward_looking_equation(read, tmp_path):
    """x = max(-0.5, z + 0.5 E x'), so that E x solves one equation in the normal distribution."""
    equations = "[mcp='x > -0.5'] x = z + 0.5*x(+1); mu = x - z;"
    solution = seqspace.solve(read(MODEL.format(equations, "")), out=tmp_path / "run", **QUIET)
    mean = 0.0
    for _ in range(60):
        gap = 0.5 * mean + 0.5
        mean = -0.5 + gap * norm.cdf(gap) + norm.pdf(gap)
    path = solution.simulate(periods=100)
    assert path.x.min() == -0.5
    np.testing.assert_allclose(path.x, np.maximum(-0.5, path.z + 0.5 * mean), atol=0.01)


def test_the_zero_bound_of_the_example_against_time_iteration(write, tmp_path):
    file = write(EXAMPLE.read_text().replace("R = notional;", "R = max(1, notional);"))
    solution = seqspace.solve(file, out=tmp_path / "run", training={"tolerance": 1e-3}, **QUIET)
    shocks = {"eps": np.random.default_rng(0).standard_normal(400)}
    path = solution.simulate(shocks=shocks)
    exact = type(path)(zero_bound.path(CASES["zero_bound"].default, shocks))
    assert path.R.min() == 1
    assert max(paths.path_gaps(path, exact).values()) < 0.005
    assert solution.accuracy()["bounds"]["policy rate"] > 0
