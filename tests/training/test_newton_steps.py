"""Newton steps as Lightning sees them: stopping, resuming, logging and devices."""

import inspect
import json
import signal

import pytest
import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from torch.nn.parallel import DistributedDataParallel
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves
from torch.utils.data import DataLoader

import seqspace
from seqspace.newton.iteration import Solver
from seqspace.newton.sampling import Guide, Sampler
from seqspace.newton.slopes import Conditions
from seqspace.training import launch
from seqspace.training.base import SolverModule
from seqspace.training.newton import NewtonTraining
from tests.economies import Firm, PriceRatio, PriceTarget, SavingHead, true_gap

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SMALL = ("--training.batch_size", 512, "--check.states", 64)


def same_series(first, second):
    ours, theirs = (paths.model.network.state_dict() for paths in (first, second))
    return all(torch.equal(value, theirs[name]) for name, value in ours.items())


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    settings = {"training": {"batch_size": 512}, "check": {"states": 64}}
    return seqspace.solve(PriceRatio, out=tmp_path_factory.mktemp("unbroken"), **settings)


def test_a_run_that_stops_early_is_finished(unbroken, command):
    accuracy = unbroken.accuracy()
    assert 2 < accuracy["steps"] < 20 < unbroken.config.max_steps
    assert (accuracy["verdict"], accuracy["warnings"]) == ("passed", [])
    before = (unbroken.path / "last.ckpt").read_bytes()
    status, _, messages = command("solve", unbroken.path, "--resume")
    assert (status, (unbroken.path / "last.ckpt").read_bytes()) == (0, before)
    assert "has finished training" in messages


def test_a_looser_tolerance_stops_sooner_and_is_met(unbroken, fitted):
    rough = fitted(PriceRatio, training={"batch_size": 512, "tolerance": 0.05})
    assert rough.module.progress.steps < unbroken.progress.steps
    assert true_gap(unbroken) < true_gap(rough) < 0.05


def test_each_step_is_in_tensorboard(unbroken):
    events = EventAccumulator(str(next(unbroken.path.rglob("events.*")))).Reload()
    for tag in ("loss", "loss/price", "price/mean", "newton/features", "state/v_mean"):
        assert [e.step for e in events.Scalars(tag)] == [*range(1, unbroken.progress.steps + 1)]
    first, *_, last = events.Scalars("loss")
    assert last.value < first.value / 1000


def test_an_interrupted_run_resumes_to_the_same_weights(unbroken, command, tmp_path, monkeypatch):
    def interrupt_the_second_step(module, *_):
        if module.global_step == 1:
            signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch:
        patch.setattr(SolverModule, "on_train_batch_start", interrupt_the_second_step)
        status, _, messages = command("solve", PriceRatio.name, "--out", tmp_path, *SMALL)
    assert status == 130
    assert "stopped at step 2" in messages
    assert not same_series(seqspace.load(tmp_path), unbroken)
    # The command that started it leaves to the core what the saved config spells out.
    assert command("solve", PriceRatio.name, "--out", tmp_path, *SMALL, "--resume")[0] == 0
    assert same_series(seqspace.load(tmp_path), unbroken)
    assert json.loads((tmp_path / "accuracy.json").read_text())["steps"] == unbroken.progress.steps


@pytest.mark.parametrize(
    ("economy", "network"),
    [(Firm, {}), (PriceTarget, {"sees": "shocks"}), (SavingHead, {"linear": False})],
)
def test_a_users_own_checkpoint_resumes_exactly(fitted, tmp_path, economy, network):
    class SaveTheFirstStep(Callback):
        def on_train_batch_end(self, trainer, *_):
            if trainer.global_step == 1:
                trainer.save_checkpoint(tmp_path / "first.ckpt")

    settings = {"steps": 4, "network": network, "training": {"batch_size": 256}}
    whole = fitted(economy, callbacks=[SaveTheFirstStep()], **settings)
    assert whole.module.progress.steps > 1
    assert same_series(fitted(economy, ckpt_path=tmp_path / "first.ckpt", **settings), whole)


def test_a_plain_trainer_and_a_data_loader_give_the_same_run(unbroken, tmp_path):
    module = seqspace.EquilibriumModule(
        PriceRatio, training={"batch_size": 512}, check={"states": 64}
    )
    data = DataLoader(seqspace.StateHistoryDataset(module), batch_size=None)
    Trainer(max_steps=3000, accelerator="cpu", default_root_dir=tmp_path).fit(module, data)
    solution = seqspace.save(module, tmp_path / "run")
    assert solution.accuracy()["verdict"] == "passed"
    assert same_series(seqspace.load(tmp_path / "run"), unbroken)


def test_init_from_gives_a_new_calibration_a_head_start(unbroken, quick_solve, fitted, tmp_path):
    moved = {"calibration": {"sigma": 0.102}, "training": {"method": None, "batch_size": 512}}
    warm = quick_solve(PriceRatio, tmp_path, 1, init_from=unbroken.path, **moved)
    assert warm.config.recipe.training.method == "newton"
    assert true_gap(warm) < true_gap(fitted(PriceRatio, 1, **moved)) / 5


class FitForCuda(TorchDispatchMode):
    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        # CUDA refuses these under deterministic=True.
        assert operation.overloadpacket.__name__ not in ("median", "nanmedian", "kthvalue")
        result = operation(*args, **(kwargs or {}))
        assert not any(getattr(leaf, "is_meta", False) for leaf in tree_leaves(result)), operation
        return result


@pytest.mark.parametrize(
    ("economy", "network"),
    [(Firm, {}), (PriceTarget, {"sees": "shocks"}), (SavingHead, {"linear": False})],
)
def test_a_step_makes_no_tensor_on_the_default_device(fitted, monkeypatch, economy, network):
    """On a GPU the default device is the wrong one. Here it is `meta`, and the module the CPU."""
    taken = []

    def watched(part):
        def call(*arguments):
            with torch.device("meta"), FitForCuda():
                taken.append(part(*arguments))
            return taken[-1]

        return call

    monkeypatch.setattr(NewtonTraining, "step", watched(NewtonTraining.step))
    monkeypatch.setattr(Sampler, "sample", watched(Sampler.sample))
    fitted(economy, steps=2, network=network, training={"batch_size": 256, "burn_in": 4})
    assert [scalars["newton/step"] > 0 for scalars in taken[1::2]] == [True, True]


def test_simulation_and_slopes_run_on_the_meta_device(fitted):
    """The rest of a step reads the device to choose features, which `meta` cannot serve."""
    model = fitted(Firm, steps=2, training={"batch_size": 256}).model
    series = model.network.series
    terms = series.products.terms
    model.to("meta")
    series.set_terms(terms)
    sampler = Sampler(model, 64, None)
    (states,), escaped = sampler.sample(model.state_of(model.rest(64)), Guide(3))
    nodes = model.quadrature
    slopes = Conditions(model, states, nodes, nodes, lambda _, seen, raw: seen, True).linearised()
    assert escaped.is_meta and all(part.is_meta for part in slopes if part is not None)
    assert slopes.step.shape == (64, 1)


def test_the_module_steps_on_the_batch_that_the_dataset_gives(fitted, monkeypatch):
    given, used, iterate = [], [], Solver.iterate

    class Watch(Callback):
        def on_train_batch_start(self, trainer, module, batch, index):
            given.append(batch)

    monkeypatch.setattr(
        Solver,
        "iterate",
        lambda self, batch, *rest: used.append(batch) or iterate(self, batch, *rest),
    )
    fitted(PriceRatio, steps=2, callbacks=[Watch()], training={"batch_size": 256})
    assert len(used) == 2 and all(a is b for a, b in zip(given, used, strict=True))


def test_load_from_checkpoint_gives_the_trained_module(unbroken, tmp_path):
    module = seqspace.EquilibriumModule.load_from_checkpoint(unbroken.path / "last.ckpt")
    assert same_series(module, unbroken)
    assert module.progress.steps == unbroken.progress.steps
    torch.save({"state_dict": {}}, tmp_path / "other.ckpt")
    with pytest.raises(seqspace.InputError, match="not saved by a seqspace module"):
        seqspace.EquilibriumModule.load_from_checkpoint(tmp_path / "other.ckpt")


def test_the_private_names_that_we_lean_on_are_still_there():
    assert "_current_fx_name" in vars(LightningModule())
    assert "_ddp_params_and_buffers_to_ignore" in inspect.getsource(
        DistributedDataParallel.__init__
    )


@pytest.mark.parametrize(
    ("economy", "trainer", "expected"),
    [("zero-bound", {}, "cpu"), ("zero-bound", {"devices": 2}, "cuda"), ("hank", {}, "cuda")],
)
def test_a_gpu_is_chosen_only_where_it_has_enough_to_do(monkeypatch, economy, trainer, expected):
    config = seqspace.EquilibriumModule(economy, trainer=trainer).config
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert launch._arguments(config)["accelerator"] == expected
