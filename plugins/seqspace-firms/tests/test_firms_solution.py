"""Short solves on coarse grids, away from the default calibration."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
import yaml
from lightning.pytorch import Callback, Trainer
from seqspace_firms import Firms

import seqspace

PAPER = Path(__file__).parents[3] / "configs" / "paper" / "firms.yaml"
MOVED = {"alpha": 0.27, "zeta": 0.22, "gamma": 2.5, "survival": 0.955, "e_stay": 0.85}
COARSE = {"k_points": 60, "theta_points": 40}


def fit(economy, steps, callbacks=None, **settings):
    module = seqspace.TargetModule(economy, **settings)
    trainer = Trainer(
        max_steps=steps,
        callbacks=callbacks,
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
        accelerator="cpu",
    )
    trainer.fit(module, seqspace.StateHistoryDataset(module))
    return module


def path(model, periods, paths=8):
    """Settled periods along random shocks."""
    today, generator = model.rest(paths), torch.Generator().manual_seed(1)
    with torch.no_grad():
        return [today := model.run(today, 1, generator) for _ in range(periods)]


@pytest.fixture(scope="module")
def solution(tmp_path_factory):
    with pytest.warns(UserWarning) as caught:
        solution = seqspace.solve(
            "firms",
            calibration=MOVED,
            options=COARSE,
            trainer={"max_steps": 600},
            check={"states": 128},
            out=tmp_path_factory.mktemp("firms") / "run",
        )
    assert any("raise options.theta_points" in str(warning.message) for warning in caught)
    return solution


def test_a_short_solve_comes_near_the_papers_accuracy(solution):
    report = solution.accuracy()
    worst = {name: errors["worst"]["mean"] for name, errors in report["residuals"].items()}
    assert worst["firm_euler"] < 1.5e-3
    assert worst["firm_kkt"] < 1e-9
    assert max(worst["consumption"], worst["price"]) < 5e-4
    assert worst["asset_demand"] < 1e-4
    assert not any(report["guards"].values())


def test_shares_sum_to_one_and_histograms_keep_their_mass(solution):
    theta = solution.economy.theta
    for today in path(solution.model, 40):
        now = today.values
        np.testing.assert_allclose((now.shares * now.households).sum((1, 2)), 1, atol=1e-10)
        np.testing.assert_allclose((theta * now.households).sum((1, 2)), 1, atol=1e-8)
        np.testing.assert_allclose(now.households.sum((1, 2)), 1, atol=1e-12)
        np.testing.assert_allclose(now.firms.sum((1, 2)), 0.955, atol=1e-12)
        assert min(now.firms.min(), now.households.min(), now.shares.min()) >= 0


def test_the_goods_market_clears_and_capital_accumulates(solution):
    table = solution.simulate(periods=60, seed=3)
    assert table.Y.std() > 0.01
    assert table.K[0] == pytest.approx(seqspace.steady(solution.economy)["K"])
    np.testing.assert_allclose(table.C + table.I + table.I_su, table.Y, atol=1e-7)
    K, K_next = table.K.to_numpy()[:-1], table.K.to_numpy()[1:]
    np.testing.assert_allclose(table.I_su[:-1], 0.045 * K_next / 0.955, rtol=1e-9)
    adjustment_costs = table.I[:-1] - (K_next - 0.9 * K)
    assert ((adjustment_costs > 0) & (adjustment_costs < 0.02 * K)).all()


def test_the_regime_acts_on_next_years_shocks(solution):
    def simulate(regime):
        return solution.simulate(shocks=pd.DataFrame({"regime": regime, "tfp": [0, 1, 1, 0]}))

    calm, uncertain = simulate([0, 0, 0, 0]), simulate([0, 1, 0, 0])
    np.testing.assert_allclose(np.log(uncertain.A[1:3]), [0.0124, 0.8145 * 0.0124 + 0.0199])
    assert uncertain.Y[1] == pytest.approx(calm.Y[1])
    assert uncertain.Y[2] / uncertain.A[2] > 1.005 * calm.Y[2] / calm.A[2]
    assert uncertain.I[1] < 0.98 * calm.I[1]


def test_with_no_aggregate_risk_it_stays_at_the_steady_state():
    economy = Firms(MOVED | {"sigma_calm": 0, "sigma_uncertain": 0, "z_spread": 0}, COARSE)
    model = fit(economy, 100).model.double().eval()
    last = path(model, 50, paths=2)[-1]
    variables, steady = model.economy.variables(last.values), seqspace.steady(economy)
    for name in ("K", "Y", "C", "I", "p", "D"):
        np.testing.assert_allclose(variables[name], steady[name], rtol=1e-4)


def small_paper_recipe():
    config = yaml.safe_load(PAPER.read_text())
    del config["economy"]
    economy = Firms(options=config.pop("options") | {"k_points": 30, "theta_points": 20})
    config["history"]["memory"] = 10
    config["network"]["width"] = 16
    config["training"] |= {"batch_size": 4, "pool_batches": 2, "burn_in": 2}
    return economy, config


def test_the_papers_recipe_runs_through_its_five_stages():
    seen = []

    class Watch(Callback):
        def on_train_batch_end(self, trainer, module, outputs, *_):
            economy = module.model.economy
            options = economy.options
            stage = (economy.calibration.adjust_down, options.resale_cut, options.owners_weight)
            seen.append((*stage, options.rule_of_thumb, outputs["loss"].isfinite().item()))

    economy, config = small_paper_recipe()
    config["stages"][3]["steps"] *= 100
    module = fit(economy, 10, [Watch()], **config)
    assert len(module.model.network.trunks) == 4
    assert module.progress.skipped_steps == module.progress.restarted_paths == 0
    assert seen[:3] == [(0.25, 1, 0, rule, True) for rule in (True, True, False)]
    adjust_down, resale_cut, owners_weight, *_ = seen[3]
    assert adjust_down == pytest.approx(0.25 + 2.25 * owners_weight)
    assert resale_cut == pytest.approx((1 - owners_weight) ** 2) and 0 < resale_cut < 1
    assert seen[-1] == (2.5, 0, 1, False, True)


def test_each_of_the_papers_losses_trains_only_its_own_networks():
    economy, config = small_paper_recipe()
    module = seqspace.TargetModule(economy, **config)
    model = module.model
    rest = model.rest(2)
    losses = module.losses(model.advance(rest, model.draw(rest, torch.Generator())), None)[0]
    last_layers = [trunk.weights[-1] for trunk in model.network.trunks]
    trained = {}
    for name, loss in losses.items():
        gradients = torch.autograd.grad(loss, last_layers, retain_graph=True, allow_unused=True)
        pairs = zip(model.network.names, gradients, strict=True)
        trained[name] = [head for head, g in pairs if g is not None and g.any()]
    assert trained == {
        "firm_euler": ["k_steps", "shadow_price"],
        "firm_kkt": ["k_steps", "shadow_price"],
        "consumption": ["mpc"],
        "mpc": ["mpc"],
        "price": ["price"],
    }
