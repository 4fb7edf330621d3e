import pytest
import torch
from lightning.pytorch import Callback, Trainer
from torch.utils.data import DataLoader

import seqspace
from seqspace.heads import Real

pytestmark = pytest.mark.filterwarnings("ignore:residual")
QUIET = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
GRADIENT = {"method": "gradient"}


class Annuity(seqspace.Economy):
    """v = x + 0.5 E[v′] with x′ = 0.8 x + 0.1 ε, so v = x / 0.6."""

    def shocks(self):
        return {"news": seqspace.Gaussian(persistence=0.8)}

    def heads(self):
        return {"v": Real()}

    def steady_state(self):
        return seqspace.SteadyState(state={"x": 0.0}, policy={"v": 0.0})

    def period(self, state, policy):
        return {}

    def transition(self, now, shock):
        return {"x": 0.8 * now.x + 0.1 * shock.news}

    def residuals(self, now, future):
        return {"value": now.v - now.x - 0.5 * future.expect(future.v)}

    def targets(self, now, future):
        return {"v": seqspace.Target(now.v, now.x + 0.5 * future.expect(future.v), scale=1.0)}

    def variables(self, now):
        return {"x": now.x, "v": now.v}


class SaveAt(Callback):
    def __init__(self, step, path):
        self.step, self.path = step, path

    def on_train_batch_end(self, trainer, *_):
        if trainer.global_step == self.step:
            trainer.save_checkpoint(self.path)


def test_a_fitted_module_becomes_a_run(tmp_path):
    economy = seqspace.economy("growth")
    module = seqspace.EquilibriumModule(economy, training=GRADIENT, check={"states": 64})
    Trainer(max_steps=400, **QUIET).fit(module, seqspace.StateHistoryDataset(module))
    solution = seqspace.save(module, tmp_path)
    assert solution.accuracy()["steps"] == 400
    assert solution.accuracy()["residuals"]["euler"]["mean"] < 2e-4
    assert seqspace.load(tmp_path).simulate(periods=9).equals(solution.simulate(periods=9))


@pytest.mark.parametrize("rate", [None, 0.3])
def test_targets_converge_to_the_known_value(tmp_path, rate):
    module = seqspace.TargetModule(
        Annuity, training={"target_rate": rate}, optimizer={"momentum": 0.5}, check={"states": 64}
    )
    Trainer(max_steps=500, **QUIET).fit(module, seqspace.StateHistoryDataset(module))
    path = seqspace.save(module, tmp_path).simulate(periods=50)
    assert (path.v - path.x / 0.6).abs().mean() < 0.01 * path.v.std()


@pytest.mark.parametrize(
    "wrap", [lambda data: data, lambda data: DataLoader(data, batch_size=None)]
)
def test_resuming_gives_the_weights_and_target_network_of_an_unbroken_run(tmp_path, wrap):
    def fit(callbacks=(), **arguments):
        stages = [{"steps": 1, "learning_rate": 0.1}, {"steps": 1}]
        training = {"target_rate": 0.1, "pool_batches": 3}
        module = seqspace.TargetModule(Annuity, training=training, stages=stages)
        trainer = Trainer(max_steps=50, callbacks=list(callbacks), **QUIET)
        trainer.fit(module, wrap(seqspace.StateHistoryDataset(module)), **arguments)
        return torch.nn.utils.parameters_to_vector(module.parameters())

    unbroken = fit([SaveAt(23, tmp_path / "a.ckpt")])
    assert torch.equal(fit(ckpt_path=tmp_path / "a.ckpt", weights_only=True), unbroken)


@pytest.mark.parametrize("kind", [seqspace.EquilibriumModule, seqspace.TargetModule])
def test_either_module_meets_targets_that_stand_beside_training_residuals(kind):
    class TwoClaims(Annuity):
        """Adds w = 2v as a residual. Without the rule inside, both start at zero."""

        def heads(self):
            return {"v": Real(), "w": Real()}

        def steady_state(self):
            return seqspace.SteadyState(state={"x": 0.0}, policy={"v": 0.0, "w": 0.0})

        def training_residuals(self, now, future):
            return {"double": now.w - 2 * now.v.detach()}

        def residuals(self, now, future):
            return super().residuals(now, future) | self.training_residuals(now, future)

    module = kind(TwoClaims, network={"linear": False}, optimizer={"momentum": 0.5})
    Trainer(max_steps=200, **QUIET).fit(module, seqspace.StateHistoryDataset(module))
    now = module.model.evaluate(module.dataset.current).values
    assert (now.w - now.x / 0.3).abs().mean() < 0.03 * (now.x / 0.3).std()


def test_the_dataset_moves_on_by_itself():
    module = seqspace.EquilibriumModule("growth", training=GRADIENT)
    batches = iter(seqspace.StateHistoryDataset(module))
    first, second = next(batches), next(batches)
    assert torch.equal(second.values.K, module.model.evaluate(first).values.K_next)


def test_newton_batches_lie_many_periods_apart_on_the_same_paths():
    data = seqspace.StateHistoryDataset(seqspace.EquilibriumModule("growth"))
    batches = iter(data)
    pair = torch.stack([next(batches).values.log_A for _ in range(2)])[:, data.sampler.ergodic]
    assert float(pair.corrcoef()[0, 1]) == pytest.approx(0.8**data.sampler.periods, abs=0.1)


def test_float64_is_offered_and_tf32_is_kept_out():
    class Watch(Callback):
        def on_train_batch_end(self, trainer, module, outputs, batch, index):
            self.seen = (batch.values.K.dtype, torch.get_float32_matmul_precision())

    module, watch = seqspace.EquilibriumModule("growth", training=GRADIENT), Watch()
    torch.set_float32_matmul_precision("medium")
    try:
        trainer = Trainer(max_steps=3, precision=64, callbacks=[watch], **QUIET)
        trainer.fit(module, seqspace.StateHistoryDataset(module))
        assert watch.seen == (torch.float64, "highest")
        assert torch.get_float32_matmul_precision() == "medium"
    finally:
        torch.set_float32_matmul_precision("highest")


def test_memory_and_scale_follow_the_calibration():
    def model(**calibration):
        settings = {"calibration": calibration, "training": GRADIENT}
        return seqspace.EquilibriumModule("growth", **settings).model

    # With full depreciation and log utility, log K′ moves α for one with log K.
    assert model(delta=1, gamma=1, alpha=0.4).pace.persistence == pytest.approx(0.4, abs=1e-5)
    assert model(beta=0.99, delta=0.025).pace.memory > 3 * model().pace.memory
    assert float(model(sigma=0.003).network.scale / model().network.scale) == pytest.approx(0.1)
