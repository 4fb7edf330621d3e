"""Households with ages, against a closed form and against backward induction in NumPy."""

import numpy as np
import pytest
import torch

import seqspace
from benchmarks.households import linear_responses
from seqspace import InputError
from seqspace.households import Ages, Income
from tests.households.test_block import INCOME, at_rest, savers

SURVIVAL, BORN = np.array([1, 0.98, 0.95, 0.9, 0.7]), [0.9, 0.1]
AGES = Ages(SURVIVAL, newborns=BORN)
PAY, PENSION = (torch.tensor(v).double() for v in ([1, 1.5, 2, 1.5, 0, 0], [0, 0, 0, 0, 0.5, 0.5]))


def prices(x):
    x = x[..., None]
    return {"beta": 0.97, "r": 0.03 + x, "wage": (1 + 2 * x) * PAY, "income": PENSION[:, None]}


def by_induction(shocks):
    """Mean consumption [periods, ages] when x follows `shocks` after a long calm."""
    grid, e = savers()().households.grid.numpy(), INCOME.levels.numpy()[:, None]
    P, path, rules, later = INCOME.matrix.numpy(), [0] * 6 + list(shocks) + [0] * 6, {}, {}
    for foreseen in (False, True):
        for t in reversed(range(len(path))):
            x, value = path[t] * foreseen, {}
            for age in range(6):
                cash = (1.03 + x) * grid + (1 + 2 * x) * float(PAY[age]) * e + float(PENSION[age])
                a = 0 * cash
                if age + 1 in later:
                    needed = (0.97 * SURVIVAL[age] * P @ later[age + 1]) ** -0.5 + grid
                    a = np.stack([np.interp(cash[i], needed[i], grid) for i in range(2)])
                value[age], rules[foreseen, t, age] = (1.03 + x) / (cash - a) ** 2, (cash - a, a)
            later = value
    born = np.outer(BORN, grid == 0)
    mass, means = [born] * 6, []
    for t in range(6 + len(shocks)):
        c, a = zip(*(rules[t >= 6, t, age] for age in range(6)), strict=True)
        means.append([(mass[age] * c[age]).sum() for age in range(6)])
        tents = [
            np.stack([np.interp(own, grid, one) for one in np.eye(len(grid))], -1) for own in a
        ]
        mass = [born] + [P.T @ np.einsum("ei,eij->ej", mass[j], tents[j]) for j in range(5)]
    return np.array(means[6:])


def test_the_steady_state_and_the_responses_by_age():
    economy = savers(prices, gamma=2, ages=AGES)()
    assert seqspace.steady(economy)["C_by_age"] == pytest.approx(by_induction([0])[0], rel=1e-9)
    path = 1e-6 * 0.6 ** np.arange(30)
    expected = (by_induction(path) - by_induction(-path))[:12] / 2e-6 * 0.01
    found = linear_responses(economy, 12)["e"].C_by_age.to_numpy()
    assert found == pytest.approx(expected, abs=2e-3 * np.abs(expected).max())


def test_free_borrowers_with_annuities_spread_their_wealth_and_die_without_debt():
    alive = AGES.shares / AGES.shares[0]
    gross = 1.03 / torch.tensor([1, *SURVIVAL])
    given = {"beta": 0.9, "r": gross - 1, "wage": torch.linspace(0.8, 1.3, 6).double()}
    kind = savers(
        lambda x: given, income=Income([1], [[1]]), gamma=2, bottom=-0.7, ages=Ages(SURVIVAL)
    )
    price, growth = alive / 1.03 ** torch.arange(6), (0.9 * 1.03) ** (torch.arange(6) / 2)
    given["wage"][0] = 1.2
    expected = growth * (price @ given["wage"]) / (price @ growth.double())
    found = seqspace.steady(kind, options={"points": 400, "top": 2})
    assert found["C_by_age"] == pytest.approx(expected.tolist(), rel=1e-3)
    assert min(found["A_by_age"]) < -0.01 and found["A_by_age"][-1] == pytest.approx(0, abs=1e-12)


def test_types_hours_and_bequests_add_up():
    betas = {"patient": 0.99, "impatient": 0.9}

    def rest(beta, **block):
        return at_rest(savers(lambda x: prices(x) | {"beta": beta}, frisch=0.5, ages=AGES, **block))

    mixed, apart = (
        rest(betas, types={"patient": 0.3, "impatient": 0.7}),
        [*map(rest, betas.values())],
    )
    for name in ("A", "N", "bequests"):
        assert mixed[name] == pytest.approx(0.3 * apart[0][name] + 0.7 * apart[1][name])
    one, pay = apart[0], PAY.repeat_interleave(2)[:, None]
    earned = (one.mass * pay * one.l).sum() + AGES.shares @ PENSION
    assert pytest.approx(one.C + one.A) == float(1.03 * (one.A - one.bequests) + earned)


@pytest.mark.parametrize(
    ("change", "ages", "cause"),
    [
        (
            lambda x: {"r": 0.03 + x},
            lambda: AGES,
            r"r needs the shape \[..., 6\]; write x\[..., None\]",
        ),
        (lambda x: {"income": PENSION}, lambda: AGES, r"income needs the shape \[..., 6, 2\]"),
        (lambda x: {"income": 0}, lambda: AGES, "cannot pay for any consumption"),
        (lambda x: {}, lambda: Ages([1, 0]), r"survival in \(0, 1\]"),
        (lambda x: {}, lambda: Ages(SURVIVAL, [1]), "a share for each of the 2 states"),
        (lambda x: {}, lambda: 6, r"write ages=Ages\(survival\)"),
    ],
)
def test_a_mistake_gets_one_line(change, ages, cause):
    with pytest.raises(InputError, match=cause) as caught:
        seqspace.steady(savers(lambda x: prices(x) | change(x), ages=ages()))
    assert "\n" not in str(caught.value)
