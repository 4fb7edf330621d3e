"""Households at given prices, whose gains and whose means follow from identities."""

import io

import numpy as np
import pandas as pd
import pytest

import seqspace
from seqspace import Economy, Gaussian, InputError, Parameters, SteadyState
from seqspace.households import Ages, Grid, Households, Income, TwoAssetGrid, TwoAssetHouseholds
from seqspace.solving.solution import Solution

RISK = Income([0.6, 1.4], [[0.8, 0.2], [0.2, 0.8]])


class Terms(Parameters):
    pay: float = 1.0
    gamma: float = 2.0
    beta: float = 0.85
    sigma: float = 0.002


class Savers(Economy):
    calibration = Terms()
    options = Grid(points=80, top=6, knots=4)
    ages = None

    def setup(self):
        self.people = Households(self.options, RISK, gamma=self.calibration.gamma, ages=self.ages)

    def shocks(self):
        return {"pay": Gaussian(persistence=0.5)}

    def guess(self):
        return SteadyState(state={"z": 0.0})

    def period(self, state, policy):
        h = self.choices(self.calibration.pay * state.z.exp())
        return {"C": h.C, "A": h.A}

    def choices(self, wage):
        wage = wage[..., None] if self.ages else wage
        return self.people(beta=self.calibration.beta, r=0.1, wage=wage)

    def transition(self, now, shock):
        return {"z": 0.5 * now.z + self.calibration.sigma * shock.pay}

    def variables(self, now):
        return {"C": now.C, "A": now.A}


class Mortals(Savers):
    ages = Ages([1.0, 0.9, 0.7])


class Workers(Savers):
    """So impatient that they never save, and with log utility work one hour at any wage."""

    options = Grid(points=10, top=1, knots=2)

    def setup(self):
        self.people = Households(self.options, RISK, frisch=1.0)

    def choices(self, wage):
        return self.people(beta=0.3, r=0.1, wage=wage)


class Investors(Savers):
    options = TwoAssetGrid(points=16, top=4, illiquid_points=14, illiquid_top=12, knots=2)

    def setup(self):
        self.people = TwoAssetHouseholds(self.options, RISK, gamma=2.0)

    def choices(self, wage):
        pay = self.calibration.pay
        return self.people(beta=0.85, r_a=0.13, r_b=0.08, wage=wage, chi0=0.5 * pay, chi1=1.0)


def first_order(economy, **calibration):
    """With shocks this small, the linear rule that training starts from is the solution."""
    module = seqspace.TargetModule(economy, calibration=calibration)
    return Solution(module.model, module.config, module.progress, full_steps=1, path=None)


@pytest.fixture(scope="module")
def savers():
    return first_order(Savers)


@pytest.mark.filterwarnings("ignore:.* the solved states")
@pytest.mark.parametrize(
    ("economy", "within"), [(Savers, 0.02), (Mortals, 0.02), (Workers, 1e-3), (Investors, 0.1)]
)
def test_those_with_nothing_gain_what_their_pay_does(economy, within):
    """With no wealth, a household's whole problem scales with its pay."""
    baseline, reform = first_order(economy), first_order(economy, pay=1.05)
    cells = reform.consumption_equivalents(baseline, by=None, paths=4)
    flat = cells.reset_index()
    first = flat[(flat.filter(like="wealth").sum(axis=1) == 0) & (flat.get("age", 1) == 1)]
    np.testing.assert_allclose(first.gain, [5, 5], atol=within)
    fifths = reform.consumption_equivalents(baseline, paths=4)
    np.testing.assert_allclose(fifths.mass, 0.2)
    assert fifths.gain.mean() == pytest.approx(cells.gain @ cells.mass)
    assert fifths.gain[1] >= fifths.gain[5] - 1e-12 and (fifths.share_gaining > 0.999).all()

    people = reform.panel(5, periods=3, start=baseline.state())
    assert len(people) == 15 and people.c.gt(0).all()


@pytest.mark.filterwarnings("ignore:.* the solved states")
def test_the_oldest_gain_what_they_consume_more():
    baseline, reform = first_order(Mortals), first_order(Mortals, pay=1.05)
    oldest = reform.consumption_equivalents(baseline, by=None, paths=4).loc[4, "e = 0.6"]
    np.testing.assert_allclose(oldest.gain, 5 * 0.6 / (0.6 + 1.1 * oldest.index), rtol=1e-4)

    people = baseline.panel(20_000, periods=4)
    alive = np.array([1, 1, 0.9, 0.63])
    shares = people[people.t == 3].age.value_counts(normalize=True).sort_index()
    np.testing.assert_allclose(shares, alive / alive.sum(), atol=0.01)
    assert (people.groupby("household").age.diff().dropna() == 1).all()
    assert (people[people.age == 1].a_last == 0).all()


def test_a_panel_keeps_each_budget_and_adds_up_to_the_aggregates(savers):
    shocks = {"pay": [2.0, 0, 0, 0, 0, 0]}
    people, path = savers.panel(20_000, shocks=shocks), savers.simulate(shocks=shocks)
    wage = np.exp(0.004 * 0.5**people.t)
    np.testing.assert_allclose(people.c + people.a, 1.1 * people.a_last + wage * people.e)
    later = people.groupby("household").shift(-1).dropna()
    np.testing.assert_array_equal(later.a_last, people.a[later.index])
    assert (later.e == people.e[later.index]).mean() == pytest.approx(0.8, abs=0.005)
    np.testing.assert_allclose(people.groupby("t")[["c", "a"]].mean(), path[["C", "A"]], atol=0.015)


def test_shocks_are_recovered_behind_a_distribution(savers):
    path = savers.simulate(periods=50, seed=1)[10:]
    history = savers.smooth(path[["C"]])
    replay = savers.simulate(shocks=history.path, start=history.start)
    np.testing.assert_allclose(replay.C, path.C, atol=1e-9)
    assert history.converged and (history.path.pay - path.pay)[20:].abs().max() < 0.05


def test_what_cannot_be_compared_is_refused(savers):
    with pytest.raises(InputError, match="unknown group 'age'"):
        savers.consumption_equivalents(savers, by="age")
    with pytest.raises(InputError, match="other preferences"):
        first_order(Savers, gamma=3.0).consumption_equivalents(savers)
    longer = first_order(Savers(options={"top": 7}))
    with pytest.raises(InputError, match="other grids"):
        longer.simulate(periods=1, start=savers.state())


def test_the_commands_of_a_reform(command, tmp_path):
    def run(*words):
        status, out, _ = command(*words)
        assert status == 0
        return out

    small = ["--calibration.ages", 4, "--calibration.working", 3, "--options.points", 20]
    small += ["--options.top", 3, "--options.knots", 4, "--check.states", 64]
    small += ["--calibration.sigma", 0.002, "--calibration.delta", 0.8]
    old, new = tmp_path / "old", tmp_path / "new"
    run("solve", "life-cycle", *small, "--out", old)
    run("solve", "life-cycle", *small, "--calibration.tau", 0.1, "--of", old, "--out", new)
    gains = pd.read_csv(io.StringIO(run("gain", new, "--baseline", old, "--by", "age")))
    assert gains.gain[0] > 0 > gains.gain[3]
    people = pd.read_csv(io.StringIO(run("panel", new, "--periods", 2, "--of", old)))
    assert len(people) == 2000
    assert "cover" in seqspace.load(new).accuracy()["checks"]
