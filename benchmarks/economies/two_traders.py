"""Heaton and Lucas (1996): two traders share a tree and a bond, with limits on both.

Levels are divided by aggregate income. Without risk any split of wealth is a steady state;
the limits keep it stationary.
"""

import torch
from torch import Tensor

from seqspace import Economy, Future, Markov, Parameters, SteadyState, Values, parameter
from seqspace.heads import Head, Positive, Real

# Their chain: growth, the dividend's share, and the first trader's share of labour income.
GROWTH = [0.9904, 1.0470] * 4
DIVIDEND = [0.1402, 0.1437, 0.1561, 0.1599] * 2
SHARE = [0.3772] * 4 + [0.6228] * 4
STAY = [
    [0.3932, 0.2245, 0.0793, 0.0453],
    [0.3044, 0.3470, 0.0425, 0.0484],
    [0.0484, 0.0425, 0.3470, 0.3044],
    [0.0453, 0.0793, 0.2245, 0.3932],
]
SWAP = [
    [0.1365, 0.0779, 0.0275, 0.0157],
    [0.1057, 0.1205, 0.0147, 0.0168],
    [0.0168, 0.0147, 0.1205, 0.1057],
    [0.0157, 0.0275, 0.0779, 0.1365],
]
MATRIX = [a + b for a, b in zip(STAY, SWAP, strict=True)] + [
    b + a for a, b in zip(STAY, SWAP, strict=True)
]


class Calibration(Parameters):
    beta: float = parameter(0.95, "discount factor")
    gamma: float = parameter(1.5, "risk aversion")
    limit: float = parameter(0.05, "the most that a trader may owe")


class TwoTraders(Economy):
    name = "two-traders"
    calibration: Calibration = Calibration()

    def setup(self) -> None:
        self.table = torch.tensor([GROWTH, DIVIDEND, SHARE], dtype=torch.float64).T

    def shocks(self) -> dict[str, Markov]:
        return {"z": Markov(MATRIX)}

    def heads(self) -> dict[str, Head]:
        return {
            "stock_price": Positive(),
            "bond_price": Positive(),
            "stock": Real(),
            "bond": Real(),
        }

    def guess(self) -> SteadyState:
        return SteadyState(
            state={"g": 1.02, "d": 0.15, "eta": 0.5, "s": 0.5, "b": 0},
            policy={"stock_price": 2.4, "bond_price": 0.92, "stock": 0.5, "bond": 0},
        )

    def period(self, state: Values, policy: Values) -> dict[str, Tensor]:
        limit, p = self.calibration.limit, policy.stock_price
        s, stock_mu = self.bound("stock", policy.stock, minimum=0, maximum=1)
        b, bond_mu = self.bound("bond", policy.bond, minimum=-limit, maximum=limit)
        wealth = state.s * (p + state.d) + state.b / state.g
        c1 = wealth + state.eta - p * s - policy.bond_price * b
        return {
            "c1": c1,
            "c2": 1 + state.d - c1,
            "s_next": s,
            "b_next": b,
            "stock_mu": stock_mu,
            "bond_mu": bond_mu,
            "share": wealth / (p + state.d),
        }

    def transition(self, now: Values, shock: Values) -> dict[str, Tensor]:
        g, d, eta = (shock.z @ self.table).unbind(-1)
        return {"g": g, "d": d, "eta": eta, "s": now.s_next, "b": now.b_next}

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        c, errors = self.calibration, {}
        for who, sign in (("c1", 1), ("c2", -1)):
            discount = c.beta * (future.g * future.period[who] / now[who]) ** -c.gamma
            stock = (
                future.expect(discount * future.g * (future.stock_price + future.d))
                / now.stock_price
            )
            errors[f"{who}_stock"] = stock + (sign * now.stock_mu).relu() - 1
            errors[f"{who}_bond"] = (
                future.expect(discount) / now.bond_price + (sign * now.bond_mu).relu() - 1
            )
        return errors

    def variables(self, now: Values) -> dict[str, Tensor]:
        return {name: now[name] for name in ("share", "c1", "stock_price", "bond_price")}
