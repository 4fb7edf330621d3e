"""A config: an economy and its recipe, resolved from defaults and the user's changes."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.parameters import fields_of
from seqspace.config import registry
from seqspace.config.trainer_values import unquoted
from seqspace.contract.economy import Economy
from seqspace.model.recipe import Recipe

EconomyLike = str | Economy | type[Economy]
SECTIONS = ("economy", "calibration", "options", *fields_of(Recipe()))


@dataclass(frozen=True)
class Config:
    economy: Economy
    recipe: Recipe

    @property
    def max_steps(self) -> int:
        return self.recipe.trainer["max_steps"]

    @property
    def full_steps(self) -> int:
        """The length of a run that nobody cut short."""
        if self.recipe.stages:
            return sum(stage.steps for stage in self.recipe.stages)
        return self.defaults()["trainer"]["max_steps"]

    def defaults(self) -> dict[str, Any]:
        """The recipe that this economy and calibration get when a config says nothing."""
        return merge(Recipe().to_dict(), self.economy.recipe())

    def to_dict(self) -> dict[str, Any]:
        recipe = self.recipe.to_dict()
        return {
            "economy": self.economy.name,
            "seed": recipe.pop("seed"),
            "calibration": self.economy.calibration.to_dict(),
            "options": self.economy.options.to_dict(),
            **recipe,
        }


def resolve(settings: Mapping[str, Any], economy: EconomyLike | None = None) -> Config:
    """Fill in what `settings` leave out. `economy` takes the place of their "economy" key."""
    for name in settings:
        if name not in SECTIONS:
            raise _unknown_section(name, economy or settings.get("economy"))
    given = {name: value for name, value in settings.items() if value is not None}
    named = given.pop("economy", None)
    calibration, options = given.pop("calibration", {}), given.pop("options", {})
    built = _build(economy or named, calibration, options)
    own = built._for_the_papers_method() if _asks_for_the_papers_method(given) else {}
    # An instance has had its options chosen already.
    if (form := own.pop("options", None)) and not isinstance(economy, Economy):
        built = _build(economy or named, calibration, merge(form, options))
    sections = merge(merge(Recipe().to_dict(), merge(own, built.recipe())), given)
    recipe = Recipe().replace(**sections)
    trainer = unquoted(recipe.trainer)
    steps = trainer["max_steps"]
    if given.get("stages") and "max_steps" not in given.get("trainer", {}):
        steps = sum(stage.steps for stage in recipe.stages)
    if isinstance(steps, bool) or not isinstance(steps, int | float) or steps < 1 or steps % 1:
        raise InputError(f"trainer: max_steps must be a whole number in [1, inf), not {steps!r}")
    return Config(built, recipe.replace(trainer=trainer | {"max_steps": int(steps)}))


def _asks_for_the_papers_method(given: Mapping[str, Any]) -> bool:
    """For a network that sees only shocks, or for gradient steps."""

    def setting(section: str, name: str) -> Any:
        return given[section].get(name) if isinstance(given.get(section), Mapping) else None

    if method := setting("training", "method"):
        return method == "gradient"
    tuned = any(given.get(section) for section in ("history", "optimizer", "stages"))
    return tuned or setting("network", "sees") == "shocks"


def _build(economy: EconomyLike | None, calibration: Any, options: Any) -> Economy:
    if isinstance(economy, Economy):
        if not calibration and not options:
            # A copy, so that the config stands still if the user goes on to change the original.
            own = copy.deepcopy(economy)
            own._follow(own.calibration, own.options)
            return own
        calibration = merge(economy.calibration.to_dict(), calibration)
        return type(economy)(calibration, merge(economy.options.to_dict(), options))
    if isinstance(economy, str):
        economy = registry.economy_class(economy)
    if not (isinstance(economy, type) and issubclass(economy, Economy)):
        raise InputError("the config names no economy; add a line such as 'economy: NAME'")
    return economy(calibration, options)


def _unknown_section(name: str, economy: Any) -> InputError:
    """A parameter given without its section is the likeliest slip."""
    kind = registry.economy_class(economy) if isinstance(economy, str) else economy
    homes = Recipe().to_dict()
    if kind is not None:
        # Only the instance of a model file knows its parameters.
        kind = kind() if isinstance(kind, type) and hasattr(kind, "model_file") else kind
        homes |= {part: getattr(kind, part).to_dict() for part in ("calibration", "options")}
    for section, values in homes.items():
        if isinstance(values, dict) and name in values:
            return InputError(f"unknown setting {name!r}; did you mean '{section}.{name}'?")
    return unknown_name("setting", name, SECTIONS)


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, section by section."""
    merged = dict(base)
    for name, value in changes.items():
        both = isinstance(value, Mapping) and isinstance(merged.get(name), Mapping)
        merged[name] = merge(merged[name], value) if both else value
    return merged


def differences(
    old: Mapping[str, Any], new: Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[str, Any, Any]]:
    """The dotted name and both values of each setting on which two configs disagree."""
    for name in {**old, **new}:
        before, after = old.get(name), new.get(name)
        if isinstance(before, Mapping) and isinstance(after, Mapping):
            yield from differences(before, after, f"{prefix}{name}.")
        elif before != after:
            yield prefix + name, before, after
