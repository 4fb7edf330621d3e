"""The figures in seqspace-hank's README: python -m benchmarks figure hank [RUN]

With a run of `hank` it draws the finding and prints the long-run means. Without one, it solves the
representative-household limit by seqspace and by time iteration, and prints both.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from seqspace_hank import Hank
from torch import Tensor

import seqspace
from benchmarks.references.hank_limit import long_run
from seqspace import Future, SteadyState, Values
from seqspace.base.plots import GREY, PALETTE, name_panel, panel_grid
from seqspace.base.streams import stream

FIGURE = Path(__file__).parents[2] / "plugins/seqspace-hank/finding.png"
# Four quarters of this demand shock, in standard deviations, take the economy to the bound.
SLUMP, QUARTERS = [1.25] * 4, 16
GROUPS = [f"C_by_wealth_{group}" for group in range(1, 6)]


class Limit(Hank):
    """`hank`'s own equations, with one household that holds the debt at its level of rest."""

    name = "hank-limit"

    def setup(self) -> None:
        pass

    def households(self, *, beta: Tensor, r: Tensor, wage: Tensor) -> Values:  # type: ignore[override]
        c = self.calibration
        Y = wage / (1 - c.G - c.r_bar * c.B_bar)
        return Values(C=Y - c.G, A=torch.full_like(Y, c.B_bar))

    def guess(self) -> SteadyState:
        guess, r = super().guess(), self.calibration.r_bar
        return SteadyState(
            state=guess.state, policy=guess.policy, unknowns={"beta_bar": 1 - r}, targets={"r": r}
        )

    def residuals(self, now: Values, future: Future) -> dict[str, Tensor]:
        beta = self.steady.unknowns.beta_bar * now.d.exp()
        growth = future.expect((future.C / now.C) ** -self.calibration.gamma)
        return {"euler": beta * (1 + now.r) * growth - 1}


@torch.no_grad()
def means(solution: Any, pairs: int = 128, periods: int = 400, burn_in: int = 100) -> str:
    """Paths come in pairs with opposite shocks, so that their linear parts cancel."""
    model, generator, rows = solution.model, stream(0), []
    today = model.rest(2 * pairs)
    for _ in range(burn_in + periods):
        shock = model.draw(today, generator).map(lambda v: torch.cat([v[:pairs], -v[:pairs]]))
        today = model.evaluate(model.advance(today, shock))
        rows.append(torch.stack([400 * today.values.pi, 100 * today.values.at_bound]))
    by_pair = torch.stack(rows[burn_in:]).mean(0).view(2, 2, pairs).mean(1)
    (pi, bound), (pi_error, bound_error) = by_pair.mean(1), by_pair.std(1) / pairs**0.5
    return f"inflation {pi:.3f}% ± {pi_error:.4f}, at the bound {bound:.2f}% ± {bound_error:.2f}"


def response(solution: Any, before: list[float]) -> pd.DataFrame:
    """What one more standard deviation of demand does after the shocks `before`, times 100."""

    def path(size: float) -> pd.DataFrame:
        demand = [*before, size] + [0] * (QUARTERS - 1)
        shocks = pd.DataFrame({"demand": demand, "tfp": 0.0, "monetary": 0.0})
        return solution.simulate(shocks=shocks).tail(QUARTERS).reset_index(drop=True)

    calm, hit = path(0), path(1)
    gap = 100 * (hit - calm)
    gap[["Y", *GROUPS]] /= calm[["Y", *GROUPS]]
    return gap.assign(pi=4 * gap.pi, quarters_at_bound=calm.at_bound.sum())


def draw(solution: Any) -> None:
    cases = {
        "at the bound": (response(solution, SLUMP), PALETTE[1]),
        "away from it": (response(solution, [-size for size in SLUMP]), PALETTE[0]),
        "linear solution": (response(solution.linear(), []), GREY),
    }
    figure, (output, inflation, groups) = panel_grid(3, height=3.0)
    for index, (label, (gap, colour)) in enumerate(cases.items()):
        style = "--" if colour == GREY else "-"
        output.plot(gap.Y, style, color=colour, label=label)
        inflation.plot(gap.pi, style, color=colour)
        groups.bar(np.arange(1, 6) + 0.27 * (index - 1), gap[GROUPS].iloc[0], 0.25, color=colour)
        print(label, gap[["Y", "pi", *GROUPS, "quarters_at_bound"]].iloc[0].round(2).to_dict())
    name_panel(output, "Output", "quarter", "%")
    name_panel(inflation, "Inflation", "quarter", "points a year")
    name_panel(groups, "Consumption on impact", "fifth by wealth, poorest first", "%")
    output.legend(fontsize=8, frameon=False)
    figure.savefig(FIGURE, dpi=90)


def compare_in_the_limit() -> None:
    for step in (1.5, 1.0):
        found = long_run(Limit.calibration, step)
        pi, bound = 400 * found["pi"], 100 * found["at_bound"]
        print(f"time iteration, step {step}: inflation {pi:.3f}%, at the bound {bound:.2f}%")
    with tempfile.TemporaryDirectory() as folder:
        solution = seqspace.solve(Limit, out=folder, trainer={"max_steps": 20})
    print(f"seqspace ({solution.accuracy()['verdict']}): {means(solution, pairs=1024)}")


def main(run: str | None = None) -> None:
    if run is None:
        compare_in_the_limit()
        return
    solution = seqspace.load(run)
    draw(solution)
    print(means(solution))
