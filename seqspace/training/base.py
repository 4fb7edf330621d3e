"""What the two LightningModules share."""

import dataclasses
import time
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Self

import torch
from lightning.pytorch import Trainer
from torch import Tensor

from seqspace.base.errors import InputError, SolutionError, unknown_name
from seqspace.base.memory import require_memory
from seqspace.config.resolution import Config, EconomyLike, resolve
from seqspace.config.size import require_room
from seqspace.contract.fingerprint import fingerprint
from seqspace.contract.future import Future
from seqspace.model.choices import MOST_EXACT
from seqspace.model.cover import saved_cover
from seqspace.model.model import Model, Point
from seqspace.networks.policy import PolicyNetwork
from seqspace.networks.series import SeriesNetwork
from seqspace.newton.settings import MOST_NODES, STATES_PER_FEATURE
from seqspace.runs.formats import FORMAT, format_of, up_to_date
from seqspace.training.dataset import StateHistoryDataset
from seqspace.training.forks import require_autograd
from seqspace.training.host import Host
from seqspace.training.monitor import Monitor
from seqspace.training.newton import NewtonOptimizer, NewtonTraining
from seqspace.training.optimizers import build_optimizer, guard_gradients
from seqspace.training.precision import require_float64, turn_off_tf32
from seqspace.training.progress import Progress
from seqspace.training.stages import Timetable

_DTYPES = {"32-true": torch.float32, "64-true": torch.float64}
# A Newton step's errors are logged on so many states, or on as many as have this footprint in all.
_MEASURED, _FEWEST_MEASURED, _MEASURED_NUMBERS = 256, 16, 2**25
_WRONG_HERE = (
    ".*does not have many workers",
    ".*IterableDataset` has `__len__` defined",
    ".*resuming from a checkpoint that ended before the epoch ended",
    r".*isinstance\(treespec, LeafSpec\)",
)


class SolverModule(Host):
    """Trains an economy's network. `settings` are sections of a config, such as `seed=1` or
    `optimizer={"learning_rate": 5e-3}`; the rest comes from the economy's recipe."""

    dataset: StateHistoryDataset
    usual_norm: Tensor

    def __init__(self, economy: EconomyLike, **settings: Any) -> None:
        super().__init__()
        config = resolve(settings, economy)
        require_room(config)
        self.model = Model(config.economy, config.recipe)
        # Kept outside the module tree, so that it stays in float64 on the CPU.
        self.config: Config = (config := Config(config.economy, self.model.recipe))
        self.newton = (
            NewtonTraining(self.model) if config.recipe.training.method == "newton" else None
        )
        self.automatic_optimization = self.newton is None
        self.recipe = config.recipe
        self._fingerprint = fingerprint(config.economy)
        self.progress = Progress()
        self.monitor = Monitor()
        self.timetable = Timetable(config.recipe, config.economy, config.max_steps)
        self.raise_on_divergence = True
        self.register_buffer("usual_norm", torch.zeros((), dtype=torch.float64))
        self._add_networks()
        self._check_weights()
        # Buffers are the same on every rank, so DDP need not send them at each step.
        self._ddp_params_and_buffers_to_ignore = [
            name for name, _ in self.named_buffers(remove_duplicate=False)
        ]

    def __setattr__(self, name: str, value: Any) -> None:
        # Lightning sets this around every hook, and nn.Module's checks of it slow a small step.
        if name == "_current_fx_name":
            self.__dict__[name] = value
        else:
            super().__setattr__(name, value)

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls, checkpoint_path: str | Path, map_location: Any = "cpu", *,
        economy: EconomyLike | None = None,
    ) -> Self:  # fmt: skip
        """The module that saved this checkpoint. Give the `economy` if it is not installed."""
        checkpoint = torch.load(checkpoint_path, map_location, weights_only=True)
        if "seqspace" not in checkpoint:
            raise InputError(
                f"{checkpoint_path} was not saved by a seqspace module; give one that was"
            )
        config = resolve(up_to_date(checkpoint["seqspace"]["config"]), economy)
        config.economy._format = format_of(checkpoint)
        module = cls(config.economy, **config.recipe.to_dict())
        module.load_state_dict(checkpoint["state_dict"])
        module.on_load_checkpoint(checkpoint)
        return module

    def _add_networks(self) -> None:
        """Lets a subclass add networks before the module is first used."""

    def losses(
        self, batch: Point, generator: torch.Generator | None
    ) -> tuple[dict[str, Tensor], Point, Future]:
        """The loss terms by name, with the settled period and the future that they came from."""
        raise NotImplementedError

    def _check_weights(self) -> None:
        economy, batch = self.model.economy, self.model.state_of(self.model.rest(1))
        names: dict[str, Tensor] = {}
        for step in self.timetable.ends[:-1]:
            self.timetable.apply(economy, step)
            with torch.no_grad():
                names |= self.losses(batch, torch.Generator())[0]
        self.timetable.restore(economy)
        for weights in (self.recipe.training.weights, *(s.weights for s in self.recipe.stages)):
            for name in weights:
                if name not in names:
                    raise unknown_name("loss in weights", name, names)

    def require_memory(self, available: int | None = None) -> None:
        """Refuse a step that cannot fit in `available` bytes, by default the host's."""
        model, training = self.model, self.recipe.training
        nodes, batch = len(model.quadrature), training.batch_size
        assert batch
        pool = training.pool_batches * (model.state_size + model.network.encoder.size)
        # Newton steps evaluate a chunk at a time, and keep each state's slopes and features.
        slopes = min(model.policy_size, MOST_EXACT) ** 2
        few = min(nodes, MOST_NODES)
        features = batch // STATES_PER_FEATURE
        kept = 3 * few * (slopes + model.rule.size) + (few + 8) * features + model.footprint
        require_memory(
            8 * batch * (pool + (kept if self.newton else (nodes + 1) * model.footprint)),
            f"a step on {nodes} nodes × {batch} states × {model.policy_size} outputs",
            "lower training.batch_size, training.pool_batches, training.nodes or the grid's points",
            available,
        )

    def require_trainer(self, trainer: Trainer) -> None:
        """Refuse Trainer settings under which the result would be wrong."""
        require_float64(trainer.strategy.root_device)
        if trainer.precision not in _DTYPES:
            raise InputError(
                f"trainer.precision {trainer.precision} rounds more coarsely than the errors "
                "being minimised; use 32 or 64"
            )
        if trainer.max_steps < 1:
            raise InputError(
                f"training never runs out of data; give Trainer(max_steps={self.config.max_steps})"
            )
        if trainer.accumulate_grad_batches != 1:
            raise InputError("raise training.batch_size in place of accumulate_grad_batches")

    def start_from(self, weights: Mapping[str, Tensor]) -> None:
        """Take the trained layers from another run's network. Anchors, scales and the linear rule
        stay, since they belong to this calibration."""
        for network in self.modules():
            if isinstance(network, PolicyNetwork):
                network.trunks.load_state_dict(_part(weights, "trunks."))
            # A large state is reduced to other directions in each calibration.
            elif isinstance(network, SeriesNetwork) and self.model.rule.basis is None:
                network.series.load_state_dict(_part(weights, "series."))

    def setup(self, stage: str) -> None:
        trainer = self.trainer
        self.require_trainer(trainer)
        require_autograd()
        if not hasattr(self, "dataset"):
            raise InputError("pass seqspace.StateHistoryDataset(module) to Trainer.fit")
        device = trainer.strategy.root_device
        self.require_memory(torch.cuda.mem_get_info(device)[0] if device.type == "cuda" else None)
        for message in _WRONG_HERE:
            warnings.filterwarnings("ignore", message)
        self.timetable = Timetable(self.recipe, self.config.economy, trainer.max_steps)
        self.to(torch.float64 if self.newton else _DTYPES[trainer.precision])

    def configure_optimizers(self) -> torch.optim.Optimizer:
        if self.newton:
            return NewtonOptimizer(list(self.model.network.parameters()))
        return build_optimizer(self.model.network.parameters(), self.recipe.optimizer)

    def transfer_batch_to_device(
        self, batch: Any, device: torch.device, dataloader_idx: int
    ) -> Any:
        return batch

    def on_train_start(self) -> None:
        # TF32 rounds near 1e-3, far above the errors being minimised.
        self._restore_tf32 = turn_off_tf32()
        self.progress.max_steps = self.trainer.max_steps
        self.progress.interrupted = False
        self.progress.failure = self.progress.write_error = None
        self._clock = time.perf_counter()

    def training_step(self, batch: Point, batch_idx: int) -> Tensor | None:
        if self.newton:
            optimizer = self.optimizers()
            assert not isinstance(optimizer, list)
            optimizer.step(partial(self._newton_step, batch))
            return None
        step = self.global_step
        self.timetable.apply(self.model.economy, step)
        for group in self.trainer.optimizers[0].param_groups:
            group["lr"] = self.timetable.learning_rate(step)
        losses, today, future = self.losses(batch, self.dataset.generator)
        if self._review_due(step + 1):
            self.monitor.measure(self, today, future)
        self.dataset.advance(today)
        return self._total(losses, self.timetable.weights(step))

    @torch.no_grad()
    def _newton_step(self, batch: Point) -> None:
        assert self.newton
        scalars = self.newton.step(self, batch)
        affordable = _MEASURED_NUMBERS // (len(self.model.quadrature) * self.model.footprint)
        count = min(max(affordable, _FEWEST_MEASURED), _MEASURED)
        # The ergodic paths are every other one.
        measured = batch.selected(slice(0, 2 * count, 2))
        losses, today, future = self.losses(measured, self.dataset.generator)
        self.monitor.measure(self, today, future, losses)
        self._count_step()
        self.monitor.log(self, scalars)
        self.trainer.should_stop |= self.progress.finished

    def _total(self, losses: Mapping[str, Tensor], weights: Mapping[str, float]) -> Tensor:
        used = {name: loss for name, loss in losses.items() if weights.get(name, 1.0)}
        if not used:
            raise InputError("every loss has a weight of 0; give one a positive weight")
        self.monitor.losses.append({name: loss.detach() for name, loss in used.items()})
        scale = self.recipe.optimizer.loss_scale
        terms = [loss * (scale * weights.get(name, 1.0)) for name, loss in used.items()]
        if self.recipe.network.per_head:
            # DDP needs a gradient for every weight, even of a head that this stage leaves out.
            terms += [0 * weight[0, 0] for weight in self.model.network.parameters()]
        return sum(terms[1:], terms[0])

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        if self.newton:
            return
        gradients = [p.grad for p in optimizer.param_groups[0]["params"] if p.grad is not None]
        usual, usable = guard_gradients(gradients, self.usual_norm, self.recipe.optimizer.clip)
        self.usual_norm.copy_(usual)
        self.monitor.usable.append(usable)

    def optimizer_step(self, *args: Any, **kwargs: Any) -> None:
        # Bookkeeping is done here because callbacks, which may save, run before on_train_batch_end.
        super().optimizer_step(*args, **kwargs)
        self._after_update()
        self._count_step()
        if self._review_due(self.progress.steps):
            self.monitor.review(self)

    def _count_step(self) -> None:
        now = time.perf_counter()
        self.progress.seconds += now - self._clock
        self.progress.steps, self._clock = self.global_step + 1, now

    def _after_update(self) -> None:
        """Runs after the weights have moved."""

    def _review_due(self, steps: int) -> bool:
        every = getattr(self.trainer, "log_every_n_steps", 0) or 50
        return steps % every == 0 or steps == self.trainer.max_steps

    def on_train_end(self) -> None:
        self._restore_tf32()
        self.timetable.restore(self.model.economy)
        if self.progress.failure and self.raise_on_divergence:
            raise SolutionError(self.progress.failure)

    # The progress is part of the state dict, which is all that a spawned rank hands back.

    def get_extra_state(self) -> dict[str, Any]:
        return dataclasses.asdict(self.progress)

    def set_extra_state(self, state: dict[str, Any]) -> None:
        self.progress = Progress(**state)

    def description(self) -> dict[str, Any]:
        """What a checkpoint needs beside the weights in order to rebuild the model."""
        config = self.config.to_dict()
        config["trainer"]["max_steps"] = self.progress.max_steps or self.config.max_steps
        return {
            "format": self.config.economy._format or FORMAT,
            "config": config,
            "full_steps": self.config.full_steps,
            "steady": self.config.economy.steady.to_dict(),
            "fingerprint": self._fingerprint,
            "pace": dataclasses.asdict(self.model.pace),
            "linear": self.model.linear and self.model.linear._asdict(),
            "basis": None if self.model.linear else self.model.rule.basis,
            "cover": saved_cover(self.model),
        }

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        pools = [self.dataset.snapshot()]
        if self.trainer.world_size > 1 and torch.distributed.is_initialized():
            pools = pools * self.trainer.world_size
            torch.distributed.all_gather_object(pools, pools[0])
        checkpoint["seqspace"] = self.description() | {"pools": [pool for pool in pools if pool]}
        if self.newton:
            checkpoint["seqspace"]["newton"] = self.newton.state_dict()

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        # A run of format 3 or earlier goes on from its weights, with a course that starts anew.
        if self.newton and "newton" in checkpoint["seqspace"]:
            self.newton.load_state_dict(checkpoint["seqspace"]["newton"])
        if hasattr(self, "dataset"):
            self.dataset.resume_from(checkpoint["seqspace"]["pools"])


def _part(weights: Mapping[str, Tensor], prefix: str) -> dict[str, Tensor]:
    return {n.removeprefix(prefix): value for n, value in weights.items() if n.startswith(prefix)}
