"""The two ways to train: on the equilibrium conditions, or on targets."""

import copy
from collections.abc import Mapping
from functools import cache

import torch
from torch import Tensor

from seqspace.base.errors import InputError
from seqspace.base.values import Values
from seqspace.config.resolution import Config
from seqspace.contract.evaluation import as_residuals, overrides
from seqspace.contract.future import Future
from seqspace.contract.pieces import Residual
from seqspace.model.model import Model, Point
from seqspace.networks.policy import Policy
from seqspace.training.base import SolverModule
from seqspace.training.losses import residual_loss, target_loss


class EquilibriumModule(SolverModule):
    """Brings an economy's residuals to zero.

    Gradient steps minimise their squares, with the gradient flowing through next period.
    """

    def losses(
        self, batch: Point, generator: torch.Generator | None
    ) -> tuple[dict[str, Tensor], Point, Future]:
        model, economy = self.model, self.model.economy
        unsettled = model.evaluate(batch)
        live = cache(lambda: model.tomorrow(unsettled, model.quadrature))
        future = Future(live, generator)
        errors = economy.training_residuals(unsettled.values, future)
        if errors and overrides(economy, "targets"):
            # Training residuals are then only a part of the conditions, and the targets the rest.
            frozen = Future(lambda: (live()[0].detach(), live()[1]), generator)
            return _with_targets(model, _residual_losses(errors), unsettled, frozen)
        today = model.settle(unsettled, future)
        return _residual_losses(errors or economy.residuals(today.values, future)), today, future


class TargetModule(SolverModule):
    """Fits an economy's targets, and in the same step any training residuals that it has.

    With `training.target_rate`, targets come from a slowly following copy of the network.
    """

    target_network: Policy | None

    def _add_networks(self) -> None:
        if not overrides(self.model.economy, "targets"):
            raise InputError(f"{self.model.economy.name} has no targets; use EquilibriumModule")
        following = self.recipe.training.target_rate is not None and not self.newton
        self.target_network = (
            copy.deepcopy(self.model.network).requires_grad_(False) if following else None
        )

    def losses(
        self, batch: Point, generator: torch.Generator | None
    ) -> tuple[dict[str, Tensor], Point, Future]:
        model, economy = self.model, self.model.economy
        unsettled = model.evaluate(batch)
        live = cache(lambda: model.tomorrow(unsettled, model.quadrature))

        @torch.no_grad()
        def frozen() -> tuple[Values, Tensor]:
            if live.cache_info().currsize and self.target_network is None:
                return live()[0].detach(), live()[1]
            return model.tomorrow(unsettled, model.quadrature, self.target_network)

        errors = economy.training_residuals(unsettled.values, Future(live, generator))
        return _with_targets(model, _residual_losses(errors), unsettled, Future(frozen, generator))

    @torch.no_grad()
    def _after_update(self) -> None:
        rate = self.recipe.training.target_rate
        if self.target_network is not None and rate is not None:
            pairs = zip(
                self.target_network.parameters(), self.model.network.parameters(), strict=True
            )
            for slow, fast in pairs:
                slow.lerp_(fast, rate)


def _residual_losses(errors: Mapping[str, Tensor | Residual]) -> dict[str, Tensor]:
    return {name: residual_loss(error) for name, error in as_residuals(errors).items()}


def _with_targets(
    model: Model, losses: dict[str, Tensor], unsettled: Point, frozen: Future
) -> tuple[dict[str, Tensor], Point, Future]:
    today = model.settle(unsettled, frozen)
    for name, target in model.economy.targets(today.values, frozen).items():
        if name in losses:
            raise InputError(f"{name!r} names both a target and a training residual")
        losses[name] = target_loss(target)
    return losses, today, frozen


def module_for(config: Config) -> SolverModule:
    """The module that trains this config's economy."""
    kind = TargetModule if overrides(config.economy, "targets") else EquilibriumModule
    return kind(config.economy, **config.recipe.to_dict())
