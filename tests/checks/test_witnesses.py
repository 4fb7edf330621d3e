"""What a run says when it does not pass, and whether its advice helps."""

import re

import numpy as np
import pytest
import torch
from scipy.stats import norm

import seqspace
from seqspace import Economy, Gaussian, SteadyState
from seqspace.checks.witness import outside_under_the_rule
from seqspace.config.resolution import Config
from seqspace.heads import Positive, Real
from tests.economies import Firm, PriceRatio, SavingHead, true_gap

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def checked(economy, folder, **settings):
    try:
        return seqspace.solve(economy, out=folder, **{"check": {"states": 1024}} | settings)
    except seqspace.SolutionError:
        return seqspace.load(folder)


class Forward(Economy):
    """An AR(1) x with a standard deviation of 1, and one head."""

    def shocks(self):
        return {"news": Gaussian(persistence=0.6)}

    def heads(self):
        return {"v": Real()}

    def guess(self):
        return SteadyState(state={"x": 0.0}, policy={"v": 1.0})

    def period(self, state, policy):
        return {}

    def transition(self, now, shock):
        return {"x": 0.6 * now.x + 0.8 * shock.news}

    def residuals(self, now, future):
        return {"value": now.v - 1 - now.x - 0.5 * future.expect(future.v)}

    def variables(self, now):
        return {"v": now.v}


class NetRate(Forward):
    def heads(self):
        return {"v": Positive()}

    def residuals(self, now, future):
        return {"rule": now.v - 1.5 - now.x}


def test_a_variable_that_leaves_its_domain_is_named_with_its_share(tmp_path):
    accuracy = checked(NetRate, tmp_path, training={"batch_size": 512}).accuracy()
    assert accuracy["checks"]["unsolved_states"] == pytest.approx(norm.cdf(-1.5), abs=0.02)
    (claim,) = [line for line in accuracy["warnings"] if "no solution" in line]
    assert "'rule' cannot be met" in claim and "v would have to pass the bottom" in claim


class Impossible(Forward):
    """The head would have to be negative in most states."""

    def heads(self):
        return {"v": Positive()}

    def residuals(self, now, future):
        return {"rule": now.v - 1 + 9 * now.x**2}


def test_a_solution_that_cannot_be_improved_on_states_no_path_error(tmp_path):
    accuracy = checked(Impossible, tmp_path, training={"batch_size": 256}).accuracy()
    assert (accuracy["verdict"], accuracy["path_error"]) == ("failed", {"v": None})
    assert not any("is inaccurate" in line for line in accuracy["warnings"])


class Volatile(Forward):
    """x is normal at first order, and far from its floor. Its volatility varies, though."""

    def shocks(self):
        return {"news": Gaussian(), "volatility": Gaussian()}

    def guess(self):
        return SteadyState(state={"x": 0.0, "s": 0.0}, policy={"v": 1.0})

    def period(self, state, policy):
        return {"gross": self.guard("the gross rate", 1 + state.x, minimum=1e-6)}

    def transition(self, now, shock):
        return {"x": 0.1 * now.s.exp() * shock.news, "s": shock.volatility}


def test_shocks_alone_can_be_the_witness():
    model = seqspace.EquilibriumModule(Volatile).model
    found = outside_under_the_rule(model, torch.Generator().manual_seed(0))
    exact = norm.expect(lambda s: norm.cdf(-10 * np.exp(-s)), lb=-8, ub=8)
    assert found["the gross rate leaves its domain"] == pytest.approx(exact, rel=0.1)


class Spiral(Forward):
    """Beyond 1, y feeds on itself."""

    def guess(self):
        return SteadyState(state={"x": 0.0, "y": 0.0}, policy={"v": 1.0})

    def transition(self, now, shock):
        return super().transition(now, shock) | {"y": 0.28 * shock.news - now.y.clamp_max(0) ** 2}

    def variables(self, now):
        return {"v": now.v, "y": now.y}


def test_a_few_paths_that_escape_are_named_and_are_no_drift(tmp_path):
    accuracy = checked(Spiral, tmp_path, training={"batch_size": 512}).accuracy()
    escapes, said = accuracy["checks"]["escapes"], " ".join(accuracy["warnings"])
    assert 0 < escapes["share"] < 0.5
    assert accuracy["verdict"] != "passed"
    assert "of paths escape" in said and "as y falls" in said
    assert "drifts" not in said and "no solution" not in said
    assert accuracy["path_error"]["v"] < 1e-3


class Default(Forward):
    """Reports a probability that never changes."""

    def settle(self, now, future):
        return {"chance": future.expect((future.x - 0.6 * now.x < -1.6).to(now.x.dtype))}

    def variables(self, now):
        return {"v": now.v, "chance": now.chance}


def test_a_constant_is_judged_against_its_level_and_finer_nodes_mend_it(tmp_path):
    def gap(solution):
        return abs(solution.simulate(periods=1).chance[0] / norm.cdf(-2) - 1)

    small = {"batch_size": 128}
    coarse = checked(Default, tmp_path / "coarse", training=small)
    assert gap(coarse) / 3 < coarse.accuracy()["path_error"]["chance"] < 5 * gap(coarse)
    assert "of its level" in coarse.accuracy()["warnings"][0]
    finer = checked(Default, tmp_path / "finer", training=small | advised(coarse)["training"])
    assert gap(finer) < gap(coarse) / 5


def advised(solution):
    """The settings that the first warning names."""
    settings = {}
    for section, name, value in re.findall(
        r"(\w+)\.(\w+) to ([\w.]+)", solution.accuracy()["warnings"][0]
    ):
        number = re.fullmatch(r"[\d.]+", value) and (float if "." in value else int)(value)
        settings.setdefault(section, {})[name] = number or value
    return settings


class Sampled(Firm):
    def variables(self, now):
        return {"v": now.v}

    def exact(self, news):
        return {"v": super().exact(news)["v"]}


BARELY = {
    "training": {"method": "gradient"},
    "network": {"linear": False},
    "optimizer": {"learning_rate": 1e-7},
}
RISKY = {"calibration": {"beta": 0.9, "rho": 0.8, "sigma": 0.07}}
CURVED = {"calibration": {"beta": 0.6, "rho": 0.8, "sigma": 0.18}}


@pytest.mark.parametrize(
    ("economy", "settings", "named"),
    [
        (Sampled, {"training": {"nodes": 2}}, "nodes"),
        (PriceRatio, CURVED | {"network": {"degree": 1, "width": 1}}, "degree"),
        (PriceRatio, RISKY | {"training": {"batch_size": 16}}, "batch_size"),
        (PriceRatio, RISKY | {"training": {"tolerance": 0.9}}, "tolerance"),
        (SavingHead, BARELY, "method"),
    ],
)
def test_following_the_advice_helps(tmp_path, monkeypatch, economy, settings, named):
    monkeypatch.setattr(Config, "full_steps", 30)
    poor = checked(economy, tmp_path / "poor", trainer={"max_steps": 30}, **settings)
    changes = advised(poor)
    assert any(named in section for section in changes.values())
    merged = {name: settings.get(name, {}) | changes.get(name, {}) for name in settings | changes}
    assert true_gap(checked(economy, tmp_path / "better", **merged)) < true_gap(poor) / 3


class RareFloor(Forward):
    def period(self, state, policy):
        return {"paid": self.bound("floor", policy.v, minimum=-1.5)[0]}

    def residuals(self, now, future):
        return {"value": now.v - 1 - now.x - 0.5 * future.expect(future.paid)}


def test_errors_that_lie_only_in_a_bounds_rare_episodes_are_reported(tmp_path, monkeypatch):
    solution = checked(RareFloor, tmp_path, training={"batch_size": 1024})
    assert solution.accuracy()["verdict"] == "passed"
    assert solution.accuracy()["bounds"]["floor"] < 0.02
    network, outputs = solution.model.network, type(solution.model.network).forward

    def spoiled(self, history, state):
        return outputs(self, history, state) - 0.4 * (state < -2.5)

    monkeypatch.setattr(type(network), "forward", spoiled)
    accuracy = solution.accuracy(states=1024)
    assert max(accuracy["path_error"].values()) < 0.02
    assert "episodes in which the bound 'floor' binds" in accuracy["warnings"][0]
