"""Fills in the settings that a config leaves to the core."""

import math
from collections.abc import Mapping
from typing import Any

from seqspace.contract.equations import Equations
from seqspace.contract.kinks import has_kinks
from seqspace.linear.first_order import MOST_OUTPUTS, FirstOrder
from seqspace.model.recipe import Recipe
from seqspace.networks.heads import Head
from seqspace.shocks.process import ShockProcess
from seqspace.shocks.quadrature import Nodes, Rule, count_nodes, nodes_by_shock

# Up to this many conditions, Newton steps use each state's own slopes and need no linear solution.
# Portfolios need them node by node, and so for fewer.
MOST_EXACT, MOST_EXACT_PORTFOLIOS = 48, 24
# An economy with more numbers than this in its state and policy is costly to evaluate.
_LARGE, _MANY = 400, 64
# A Newton step on a large economy takes its states from fewer paths, at this many dates.
SNAPSHOTS = 16
# Beyond this, a rule that is exact to degree 5 has over 300 nodes.
_MANY_SHOCKS = 12
_ONLY_FOR_GRADIENTS = {
    "network": ("depth", "skip", "zero_start", "per_head"),
    "training": ("pool_batches", "weights", "target_rate"),
}


def size_of(economy: Equations) -> int:
    steady = economy.steady
    return sum(value.numel() for value in (*steady.state.values(), *steady.policy.values()))


def is_large(economy: Equations) -> bool:
    chooses = "_choices" in economy._modules
    return size_of(economy) > _LARGE or bool(economy.histograms()) or chooses


def is_wide(economy: Equations, heads: Mapping[str, Head]) -> bool:
    """Whether a backward pass for each output would cost too much at every state."""
    outputs = sum(head.size for head in heads.values())
    return outputs > MOST_EXACT * (1 if is_large(economy) else 4)


def _kinks_matter(economy: Equations) -> bool:
    """To expectations. The kinks of many cells' choices are small, and average out."""
    return has_kinks(economy) and not ("_choices" in economy._modules and size_of(economy) > _MANY)


def has_portfolios(economy: Equations, linear: FirstOrder | None) -> bool:
    """Whether there are choices, outside a histogram, that only risk may settle."""
    if linear is None or economy.histograms():
        return False
    # A reduced state has lost the swaps of one asset for another.
    unsettled = linear.unsettled if linear.basis is None else None
    return linear.own is not None or (unsettled is not None and bool(unsettled.any()))


def asks_for_gradients(recipe: Recipe) -> bool:
    """Whether the recipe names that method, or changes a setting that only it uses."""
    if recipe.training.method:
        return recipe.training.method == "gradient"
    ours, default = recipe.to_dict(), Recipe().to_dict()
    return any(ours[part] != default[part] for part in ("history", "optimizer", "stages")) or any(
        ours[section][name] != default[section][name]
        for section, names in _ONLY_FOR_GRADIENTS.items()
        for name in names
    )


def chosen(
    recipe: Recipe, economy: Equations, process: ShockProcess, heads: Mapping[str, Head],
    linear: FirstOrder | None,
) -> Recipe:  # fmt: skip
    """`recipe` with a value for each null that the core decides."""
    training, network, large = recipe.training, recipe.network, is_large(economy)
    outputs = sum(head.size for head in heads.values())
    anchored = all(head.anchored for head in heads.values())
    small = outputs <= MOST_EXACT and not large
    able = anchored and (linear is not None or small or outputs > MOST_OUTPUTS)
    method = training.method or (
        "newton" if able and not asks_for_gradients(recipe) else "gradient"
    )
    if method == "newton":
        kinked = training.nodes is None and _kinks_matter(economy)
        portfolios = has_portfolios(economy, linear)
        rule, nodes = _expectations(len(process.gaussian), kinked, large and not portfolios)
        if portfolios and not kinked and len(process.gaussian) == 2:
            rule, nodes = "monomial", 3
        few = (len(linear.rule) if linear else size_of(economy)) <= 3
        batch, width, sees = 2048 if few and not kinked else 4096, 256, "state"
        if portfolios:
            batch = 8192
        elif large:
            batch = 1024 if kinked else 512
    else:
        rule, nodes = ("product", 3) if len(process.gaussian) <= 4 else ("monomial", 2)
        batch, width = 256, 32
        # With no linear rule inside, only sight of the state can bring a stray one back.
        sees = "state" if network.linear and anchored and not (linear or large) else "shocks"
    if training.nodes is not None:
        nodes = training.nodes
        rule = "product" if count_nodes(process, nodes) <= 4096 else "monomial"
    elif training.quadrature not in (None, rule):
        nodes = 64 if training.quadrature == "sobol" else 3

    def filled(section: Any, **choices: Any) -> Any:
        return section.replace(**{n: v for n, v in choices.items() if getattr(section, n) is None})

    return recipe.replace(
        network=filled(network, width=width, sees=sees),
        training=filled(training, method=method, batch_size=batch, nodes=nodes, quadrature=rule),
    )


def _expectations(shocks: int, kinked: bool, large: bool) -> tuple[Rule, Nodes]:
    """A few nodes integrate a smooth function all but exactly, but a kink needs many."""
    if kinked and shocks <= 1:
        return "product", 15 if large else 61
    if kinked:
        return ("product", 9) if shocks == 2 and not large else ("sobol", 16 if large else 64)
    if shocks <= 1:
        return "product", 3 if large else 7
    if large or shocks > 4:
        return "monomial", 2
    return ("product", 5) if shocks == 2 else ("monomial", 3)


def rough_expectations(shocks: int, kinked: bool) -> tuple[Rule, Nodes]:
    """Enough for slopes, which only steer a step."""
    if shocks <= 1:
        return "product", 9
    return ("sobol", 16) if kinked else ("monomial", 2)


def finer_expectations(
    recipe: Recipe, economy: Equations, process: ShockProcess, *, wary: bool = False
) -> tuple[Rule, Nodes]:
    """The check's rule: finer than training's, and than what the core would have trained with.

    `wary` allows for a kink wherever that costs little.
    """
    assert recipe.training.nodes is not None
    shocks, large = len(process.gaussian), is_large(economy)
    trained, kinked = nodes_by_shock(process, recipe.training.nodes), _kinks_matter(economy)
    kinked |= wary and shocks <= 2 and not large
    scattered = recipe.training.quadrature == "sobol"
    if scattered or (kinked and shocks > 2) or shocks > _MANY_SHOCKS:
        fewest = max(64 if large else 256 if wary else 128, 2 * shocks + 2)
        return "sobol", max(fewest, 2 * max(trained.values(), default=0) * scattered)
    least = recipe.check.nodes
    if kinked and not large:
        least = max(least, 90 if shocks == 1 else 12)
    nodes = {
        name: max(least, count + 2, math.floor(1.3 * count)) for name, count in trained.items()
    }
    if (shocks > 2 and math.prod(nodes.values()) > 130) or recipe.training.quadrature == "monomial":
        # Three nodes per shock are exact to degree 5, and so no finer than the monomial rule.
        return ("product", 4) if shocks <= 3 and not large else ("monomial", 3)
    return "product", nodes
