"""An economy joined to its shocks and its policy: all it takes to move a path one period on."""

import copy
from collections.abc import Mapping
from typing import NamedTuple, cast

import torch
from torch import Tensor, nn

from seqspace.base.errors import InputError
from seqspace.base.memory import require_memory
from seqspace.base.values import Values
from seqspace.contract.economy import Economy
from seqspace.contract.evaluation import (
    bound_heads,
    next_state,
    overrides,
    repeated,
    settling_moves_the_state,
    steady_period,
    this_period,
    unwatched,
)
from seqspace.contract.future import Future
from seqspace.contract.kinks import has_kinks
from seqspace.contract.mistakes import in_authors_terms
from seqspace.contract.shapes import check_shapes
from seqspace.linear.coordinates import output_units
from seqspace.linear.economy import LinearEconomy
from seqspace.linear.first_order import FirstOrder, NoFirstOrder, first_order
from seqspace.linear.reduction import state_basis
from seqspace.linear.relevance import relevant
from seqspace.linear.reliability import explodes
from seqspace.linear.slopes import System
from seqspace.model.adaptation import Pace, derive_pace
from seqspace.model.assembly import build_network
from seqspace.model.bends import Bends, find_bends
from seqspace.model.choices import (
    MOST_EXACT,
    MOST_EXACT_PORTFOLIOS,
    chosen,
    has_portfolios,
    is_large,
    is_wide,
    rough_expectations,
)
from seqspace.model.point import Point as Point
from seqspace.model.recipe import Recipe
from seqspace.model.rule import LinearRule
from seqspace.networks.heads import Head
from seqspace.networks.policy import Policy
from seqspace.shocks.process import ShockProcess
from seqspace.shocks.quadrature import Nodes, Quadrature, Rule, count_nodes


class Derived(NamedTuple):
    """What a run keeps of the work that comes before training, so that it opens unchanged."""

    pace: Pace
    linear: FirstOrder | None
    basis: Tensor | None = None


class Model(nn.Module):
    """Built in float64 on the CPU, around a private copy of the economy.

    recipe: the one given, with the core's choices in place of its nulls.
    linear: the first-order solution, or None, and then `no_linear` may say why.
    pools: there are portfolios. Beyond `most_exact` conditions, steps take mean slopes.
    by_rows: there are too many outputs for a state's own slopes, and no linear solution.
    dear: a state is costly to evaluate, so a sample is made of few paths at several dates.
    source: for a linear solution, the model that it belongs to.
    risk: the share of their true size that shocks have. Only training lowers it.
    cover: the period [1, ...] before a start from which the solution must hold too.
    """

    risk = 1.0
    cover: Point | None = None
    source: "Model | None" = None
    output_unit: Tensor
    relevant: Tensor

    def __init__(self, economy: Economy, recipe: Recipe, saved: Derived | None = None) -> None:
        super().__init__()
        with in_authors_terms(economy, "steady_state"):
            steady = economy.steady
        with in_authors_terms(economy, "heads"):
            heads = bound_heads(economy)
        self.linear, self.no_linear = saved and saved.linear, ""
        self._opened = saved is not None
        if saved is None:
            check_shapes(economy)
            try:
                self.linear = first_order(economy, heads)
            except NoFirstOrder as reason:
                self.no_linear = str(reason)
        self.economy = copy.deepcopy(economy)
        self.economy._anchored = True  # Stages move its values around the same steady state.
        if self.linear and self.linear.own is not None:
            self.economy._choices.slopes = self.linear.own
        self.process = process = ShockProcess(economy.shocks())
        self.pace = (
            saved.pace if saved else derive_pace(economy, process, self.linear, recipe.history)
        )
        recipe = chosen(recipe, economy, process, heads, self.linear)
        self._kinked = None if saved else has_kinks(economy)
        self.pools = has_portfolios(economy, self.linear) and economy._format not in (1, 2, 3)
        self.dear = self.pools or is_large(economy)
        self.most_exact = MOST_EXACT_PORTFOLIOS if self.pools else MOST_EXACT
        small = recipe.training.method == "newton" and not self.dear
        if small and self._kinked and self.linear and explodes(System(economy, heads), self.linear):
            recipe = recipe.replace(network=recipe.network.replace(linear=False))
        self.recipe = recipe
        self.by_rows = self.linear is None and is_wide(economy, heads)
        basis = saved and saved.basis
        if self.by_rows and recipe.training.method == "newton" and not saved:
            with in_authors_terms(economy):
                basis = state_basis(System(economy, heads))
        self.rule = LinearRule(economy, process, self.linear, basis)
        self.register_buffer("output_unit", output_units(heads), persistent=False)
        matter = torch.ones(self.rule.size, dtype=torch.bool)
        # A stage may bring in an entry that the final calibration leaves out.
        plain = not (saved or recipe.stages or is_large(economy))
        if (
            recipe.training.method == "newton"
            and plain
            and self.linear
            and self.rule.basis is None
            and not self.pools
        ):
            with in_authors_terms(economy):
                matter = relevant(System(economy, heads), self.linear.rule)
        self.register_buffer("relevant", matter, persistent=False)
        self.has_rule = self.linear is not None and recipe.network.linear
        self.bends = self._bends(heads, search=plain and economy._format not in (1, 2, 3))
        self.network, numbers = build_network(
            heads, process, recipe, self.pace, self.linear, reduced=self.rule.size,
            bends=len(self.bends.entries) if self.bends else 0, saved=saved is not None,
        )  # fmt: skip

        self.state_size = sum(value.numel() for value in steady.state.values())
        self.policy_size = sum(value.numel() for value in steady.policy.values())
        # Numbers alive at once per evaluated state; the factor covers an economy's intermediates.
        self.footprint = 20 * (self.state_size + self.policy_size) + numbers
        assert recipe.training.nodes is not None and recipe.training.quadrature
        self.quadrature = self.expectations(recipe.training.quadrature, recipe.training.nodes)
        self.settling_matters = settling_moves_the_state(economy, process.resting())

    def _bends(self, heads: Mapping[str, Head], *, search: bool) -> Bends | None:
        linear, size, rest = self.linear, self.rule.size, self.rule.centre / self.rule.unit
        settings = (self.recipe.training.method, self.recipe.network.sees)
        if not (
            linear and self.has_rule and linear.basis is None and settings == ("newton", "state")
        ):
            return None
        if search and not overrides(self.economy, "settle"):
            system = System(self.economy, heads)

            def motion(moves: Tensor) -> Tensor:
                state, _, *others = system.still(len(moves))
                state[:, :size] = moves
                return system(state, moves @ linear.rule / system.output_unit, *others).ahead[
                    :, :size
                ]

            with torch.no_grad():
                self.linear = linear._replace(bent=find_bends(motion, rest))
        assert self.linear
        bent = self.linear.bent
        return None if bent is None else Bends(bent, rest, linear.motion[:size, :size])

    @property
    def kinked(self) -> bool:
        """Looked up late for a saved run, since few uses of one need it."""
        if self._kinked is None:
            self._kinked = has_kinks(self.economy)
        return self._kinked

    def find_linear(self) -> FirstOrder | None:
        """The first-order solution, also for a run that was saved without one."""
        if self.linear is None and not self.no_linear:
            self.linear, self.no_linear = self._solve_linear()
            # A network that sees the state was trained on the coordinates that it has.
            if self.linear and not self.reads_state:
                self.rule = LinearRule(self.economy, self.process, self.linear)
        return self.linear

    @torch.inference_mode(False)  # Studies call this, and a large state is reduced by autograd.
    def _solve_linear(self) -> tuple[FirstOrder | None, str]:
        """The first-order solution, or else why there is none."""
        try:
            return first_order(self.economy, bound_heads(self.economy)), ""
        except (NoFirstOrder, InputError) as reason:
            return None, str(reason)

    def linearised(self) -> "Model":
        """A model whose paths are those of the first-order solution."""
        linear, reason = self.linear, self.no_linear
        # A run's own copy knows the variables of its day, and an author may have changed them.
        if self._opened:
            linear, reason = self._solve_linear()
        if linear is None:
            raise InputError(f"{self.economy.name} has no linear solution: {reason}")
        plain = Recipe().replace(training={"method": "newton", "nodes": 1, "quadrature": "product"})
        economy = cast(Economy, LinearEconomy(self.economy, linear))
        model = Model(economy, plain, Derived(self.pace, None))
        vars(model)["source"] = self  # Beside the module tree, and not in it.
        return model

    def expectations(
        self, rule: Rule, nodes: Nodes, setting: str = "training", *, wide: bool = False
    ) -> Quadrature:
        """A quadrature, once it is known to fit in memory."""
        count = count_nodes(self.process, nodes, rule)
        require_memory(
            8 * count * self.footprint,
            f"one state's expectation over {count:,} nodes",
            f"lower {setting}.nodes, or leave training.quadrature null",
        )
        return Quadrature(self.process, nodes, rule, wide=wide)

    def coarser(self, nodes: Quadrature, *, exact: bool) -> Quadrature:
        """Fewer nodes, for slopes, if that saves work. Borrowed slopes need none."""
        rule, count = rough_expectations(len(self.process.gaussian), self.kinked and not self.pools)
        if not (exact or self.pools) or 1.5 * count_nodes(self.process, count, rule) > len(nodes):
            return nodes
        return Quadrature(self.process, count, rule)

    @property
    def grows(self) -> bool:
        """Whether a sample starts with few dates, and gains more as the series does."""
        return self.dear and (self.pools or self.by_rows)

    @property
    def shocked(self) -> list[int] | None:
        """With portfolios, the few inputs of the series that shocks move at once, regimes first."""
        if not (self.pools and self.linear):
            return None
        moved = self.linear.impact[:, : self.rule.size].abs().sum(0).nonzero()[:, 0].tolist()
        return moved[::-1] if len(moved) <= 2 * len(self.linear.impact) else []

    @property
    def reads_state(self) -> bool:
        return self.has_rule or self.recipe.network.sees == "state"

    def rest(self, batch: int) -> Point:
        """The evaluated steady state with no earlier shocks: the period before every path."""
        history = self.process.anchor.new_zeros(batch, self.network.encoder.size)
        regimes = repeated(self.process.ergodic(), (batch,))
        return Point(steady_period(self.economy, batch), history, regimes)

    def state_of(self, point: Point) -> Point:
        """An evaluated period's state alone."""
        return point.with_values({name: point.values[name] for name in self.economy.steady.state})

    def advance(self, today: Point, shock: Values) -> Point:
        """The state that `shock` [batch] or [nodes, batch] gives after an evaluated period."""
        history = self.network.encoder.push(today.history, self.process, shock, today.regimes)
        felt = shock if self.risk == 1 else self.process.milder(shock, self.risk)
        state = next_state(self.economy, today.values, felt, history.shape[:-1])
        return Point(state, history, self.process.regimes(shock))

    def reduce(self, point: Point) -> Tensor:
        """The state [..., reduced] as the linear rule and the network see it."""
        regimes = point.regimes if self.risk == 1 else self.process.milder(point.regimes, self.risk)
        return self.rule.reduce(point.values, regimes)

    def seen(self, point: Point) -> Tensor:
        """What a network that sees the state is given: `reduce`, and then any bends."""
        state = self.reduce(point)
        if self.bends is None or self.rule.slopes is None:
            return state
        with unwatched(self.economy):
            now = self.period(point, state @ self.rule.slopes).values
            resting = repeated(
                Values(self.process.resting() | self.economy.steady.shock), state.shape[:-1]
            )
            ahead = next_state(self.economy, now, resting, state.shape[:-1])
        return torch.cat([state, self.bends(state, self.rule.moves(ahead, resting))], -1)

    def raw(self, point: Point, network: Policy | None = None) -> Tensor:
        """The heads' raw inputs [..., outputs]: the linear rule's, and the network's correction."""
        return self.raw_from(point, self.seen(point) if self.reads_state else None, network)

    def raw_from(self, point: Point, seen: Tensor | None, network: Policy | None = None) -> Tensor:
        """As `raw`, where what is `seen` is at hand."""
        correction = (network or self.network)(point.history, seen)
        if seen is None or self.rule.slopes is None or not self.has_rule:
            return correction
        return correction + seen[..., : self.rule.size] @ self.rule.slopes

    def true_raw(self, point: Point, seen: Tensor) -> Tensor:
        """As `raw_from`. Where the policy is blind to the state, this has the true one's slopes."""
        raw = self.raw_from(point, seen)
        if self.rule.slopes is None or self.reads_state:
            return raw
        return raw + (seen - seen.detach()) @ self.rule.slopes

    def period(self, point: Point, raw: Tensor) -> Point:
        """The period at a state under these raw inputs, before it is settled."""
        return point.with_values(this_period(self.economy, point.values, self.network.named(raw)))

    def evaluate(self, point: Point, network: Policy | None = None) -> Point:
        """The period at a state, before it is settled."""
        return self.period(point, self.raw(point, network))

    def tomorrow(
        self, today: Point, quadrature: Quadrature, network: Policy | None = None
    ) -> tuple[Values, Tensor]:
        """Next period at each node [nodes, batch, ...], and the nodes' weights [nodes, batch]."""
        ahead = self.evaluate(self.advance(today, quadrature.shocks(len(today))), network)
        return ahead.values, quadrature.weights(self.process, today.regimes, len(today))

    def future(self, today: Point, quadrature: Quadrature | None = None) -> Future:
        """Next period as the economy's methods take it, by default on training's nodes."""
        return Future(lambda: self.tomorrow(today, quadrature or self.quadrature))

    def settle(self, today: Point, future: Future) -> Point:
        return today.with_values({**today.values, **self.economy.settle(today.values, future)})

    def ready(self, today: Point) -> Point:
        """An evaluated period, settled only if the next state depends on that."""
        return self.settle(today, self.future(today)) if self.settling_matters else today

    def step(self, today: Point, shock: Values) -> Point:
        """The next period, evaluated and settled."""
        ahead = self.evaluate(self.advance(today, shock))
        return self.settle(ahead, self.future(ahead))

    def draw(self, today: Point, generator: torch.Generator | None, mixing: float = 0.0) -> Values:
        """Next period's shocks, each [batch] or [batch, states]."""
        noise = self.process.noise(len(today), generator)
        return self.process.realise(noise, today.regimes, mixing=mixing)

    def run(
        self, today: Point, periods: int, generator: torch.Generator | None, mixing: float = 0.0
    ) -> Point:
        """The settled period after `periods` random steps."""
        for _ in range(periods - 1):
            today = self.ready(
                self.evaluate(self.advance(today, self.draw(today, generator, mixing)))
            )
        return self.step(today, self.draw(today, generator, mixing)) if periods else today
