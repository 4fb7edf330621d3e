"""The endless stream of simulated states that training runs on."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import torch
from lightning.fabric.utilities import move_data_to_device
from torch import Tensor
from torch.utils.data import IterableDataset, get_worker_info

from seqspace.base.errors import InputError
from seqspace.base.streams import stream
from seqspace.base.values import Values
from seqspace.model.choices import SNAPSHOTS
from seqspace.model.cover import covering
from seqspace.model.model import Point
from seqspace.networks.series import SeriesNetwork
from seqspace.newton.sampling import Guide, Sampler
from seqspace.training.host import Host


class StateHistoryDataset(IterableDataset[Point]):
    """Yields whole batches from a pool of paths, and moves them on under the module's policy.

    The pool lives on the module's device. Each rank has its own pool and random stream, and the
    module's checkpoints hold them.

    For Newton steps, `sampler` moves the paths, and `escaped` [paths] are those lost on the way to
    the latest batch.
    """

    sampler: Sampler
    escaped: Tensor

    def __init__(self, module: Host) -> None:
        self.module = module
        module.dataset = self
        self.generator = torch.Generator()
        self.restarts: list[Tensor] = []
        self._pool: list[Point] = []
        self._turn = 0
        self._guide: Guide | None = None
        self._saved: Sequence[Mapping[str, Any]] = ()

    def __len__(self) -> int:
        # Lightning prefetches from an iterable without a length, which would make batches stale.
        return 2**31 - 1

    def __iter__(self) -> Iterator[Point]:
        if get_worker_info() is not None:
            raise InputError("StateHistoryDataset simulates in this process; use num_workers=0")
        self._prepare()
        while self.module.recipe.training.method == "newton":
            yield self._sample()
        while True:
            turn = self._turn
            yield self.current
            if turn == self._turn:  # No training step has moved this batch on.
                self._wander(1)

    @torch.no_grad()
    def advance(self, today: Point) -> None:
        """Replace the current batch by the period after `today`, its settled evaluation."""
        ahead = self.module.model.advance(today, self._draw(today))
        ahead = covering(self.module.model, ahead, self.generator)
        # A path that has left the finite numbers restarts from the steady state.
        totals = [v if v.dim() == 1 else v.flatten(1).sum(1) for v in ahead.values.values()]
        finite = sum(totals[1:], totals[0]).abs() < torch.inf
        self.restarts.append(finite)
        self.current = ahead.where(finite, self._origin)
        self._turn += 1

    @property
    def current(self) -> Point:
        return self._pool[self._turn % len(self._pool)]

    @current.setter
    def current(self, batch: Point) -> None:
        self._pool[self._turn % len(self._pool)] = batch

    @property
    def paths(self) -> int:
        """The size of this rank's batch."""
        training, ranks = self.module.recipe.training, 1
        assert training.batch_size
        with suppress(RuntimeError):  # The module has no Trainer yet.
            ranks = self.module.trainer.world_size if training.split_batch else 1
        dates = SNAPSHOTS if training.method == "newton" and self.module.model.dear else 1
        return -(-training.batch_size // (ranks * dates))

    def follow(self, guide: Guide | None) -> None:
        """Say how the paths go on to the next batch. With None, they start again."""
        self._guide = guide

    @torch.no_grad()
    def _sample(self) -> Point:
        network, guide = self.module.model.network, self._guide
        assert isinstance(network, SeriesNetwork)
        if guide is None:
            states, guide = self.sampler.start(trained=bool(network.series.weights.any()))
            self._pool = [states]
        snapshots, self.escaped = self.sampler.sample(self.current, guide)
        self.current, self._guide = snapshots[-1], Guide(self.sampler.periods)
        self.restarts.append(~self.escaped)
        return Point.joined(snapshots)

    @torch.no_grad()
    def _wander(self, periods: int) -> None:
        for _ in range(periods):
            self.advance(self.module.model.ready(self.module.model.evaluate(self.current)))

    def _draw(self, today: Point) -> Values:
        process, settings = self.module.model.process, self.module.recipe.training
        noise, mixing = process.noise(len(today), self.generator), settings.regime_mixing
        return process.realise(
            noise, today.regimes, spread=settings.spread, mixing=mixing or process.mixing
        )

    @torch.no_grad()
    def _prepare(self) -> None:
        module, model = self.module, self.module.model
        rest = model.rest(len(self._saved[0]["pool"][0][1]) if self._saved else self.paths)
        self._origin = model.state_of(rest)
        saved, self._saved = self._saved, ()
        if self._pool and not saved:
            self._pool = [point.map(lambda value: value.to(rest.history)) for point in self._pool]
        if saved or not self._pool or self.generator.device.type != rest.history.device.type:
            # The step count keeps a rank that joins a resumed run from replaying old draws.
            key = (module.recipe.seed, module.global_rank, module.progress.steps)
            self.generator = stream(*key, device=rest.history.device)
        if saved:
            self._restore(saved, rest.history)
        if module.recipe.training.method == "newton":
            self.sampler = Sampler(model, len(rest), self.generator)
        elif not self._pool:
            self._burn_in()

    def _burn_in(self) -> None:
        model, settings = self.module.model, self.module.recipe.training
        periods = settings.burn_in
        if periods is None:
            periods = min(model.pace.horizon // 4, 30 if model.economy.histograms() else 1000)
        self._pool, self._turn = [self._origin] * settings.pool_batches, 0
        for _ in self._pool:
            self.advance(model.rest(self.paths))
        self._wander(periods * len(self._pool))
        self.restarts.clear()

    def _restore(self, ranks: Sequence[Mapping[str, Any]], like: Tensor) -> None:
        rank = self.module.global_rank
        saved = ranks[rank % len(ranks)]
        self._turn = saved["turn"]
        self._guide = Guide(**saved["guide"]) if saved.get("guide") else None
        self._pool = [
            Point(Values(values), history, Values(regimes)).map(lambda value: value.to(like))
            for values, history, regimes in saved["pool"]
        ]
        # A new rank borrows a pool, and its own stream soon leads it elsewhere.
        if rank < len(ranks) and saved["device"] == self.generator.device.type:
            self.generator.set_state(saved["generator"].cpu())

    def snapshot(self) -> dict[str, Any] | None:
        """This rank's pool and random stream, as CPU tensors and primitives."""
        if not self._pool:
            return None
        pool = [point.map(lambda value: value.cpu()) for point in self._pool]
        return {
            "turn": self._turn,
            "guide": self._guide and move_data_to_device(self._guide._asdict(), "cpu"),
            "pool": [(dict(p.values), p.history, dict(p.regimes)) for p in pool],
            "device": self.generator.device.type,
            "generator": self.generator.get_state(),
        }

    def resume_from(self, ranks: Sequence[Mapping[str, Any]]) -> None:
        """Continue from every rank's snapshot, once iteration starts."""
        self._saved = ranks
