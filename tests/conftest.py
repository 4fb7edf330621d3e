import signal
import warnings

import pytest
from lightning.pytorch import Trainer

import seqspace
from seqspace.cli import main
from seqspace.config.resolution import resolve
from seqspace.numerics import compiled
from seqspace.solving.paths import Paths
from seqspace.training.modules import module_for


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_interrupts():
    """A shell starts a background job with SIGINT ignored, and child processes inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def in_torch():
    """Calls a function with the compiled loops off, as they are on a GPU."""

    def call(function, *arguments, **keywords):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(compiled, "_TYPES", ())
            return function(*arguments, **keywords)

    return call


@pytest.fixture
def command(capsys):
    """Runs the command line in this process, and gives its status, output and messages."""

    def run(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def quick_solve():
    """Solves for a few steps, without the warnings about accuracy that this earns.

    They are gradient steps unless `training` names a method, or None for the core's choice.
    """

    def solve(economy, out, steps=60, **settings):
        settings = {"check": {"states": 128}} | settings
        settings["trainer"] = {"max_steps": steps} | settings.get("trainer", {})
        settings["training"] = {"method": "gradient"} | settings.get("training", {})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return seqspace.solve(economy, out=out, **settings)

    return solve


@pytest.fixture(scope="session")
def fitted():
    """Trains under a plain Trainer, and gives the paths. It saves nothing and checks nothing."""

    def fit(economy, steps=30, callbacks=(), ckpt_path=None, **settings):
        module = module_for(resolve(settings, economy))
        trainer = Trainer(
            max_steps=steps, accelerator="cpu", callbacks=list(callbacks), logger=False,
            enable_checkpointing=False, enable_progress_bar=False, enable_model_summary=False,
        )  # fmt: skip
        data = seqspace.StateHistoryDataset(module)
        trainer.fit(module, data, ckpt_path=ckpt_path, weights_only=True)
        paths = Paths(module.model.double(), module.config)
        paths.module = module
        return paths

    return fit


@pytest.fixture(scope="session")
def linearised():
    """What `solution.linear()` gives, without the training."""

    def linear(economy, **settings):
        module = seqspace.EquilibriumModule(economy, **settings)
        return Paths(module.model.linearised(), module.config)

    return linear
