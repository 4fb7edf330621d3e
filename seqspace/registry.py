"""Finds economies: plugins through pluggy and entry points, and classes defined in scripts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any

import pluggy

from seqspace.errors import InputError, unknown_name

if TYPE_CHECKING:
    from seqspace.contract.economy import Economy

hookimpl = pluggy.HookimplMarker("seqspace")


class _Hooks:
    @pluggy.HookspecMarker("seqspace")
    def seqspace_economies(self) -> Iterable[type["Economy"]]:
        """The economy classes that a plugin provides."""
        raise NotImplementedError


@dataclass(frozen=True)
class Entry:
    """An installed economy, or a plugin that failed to load and why."""

    name: str
    package: str
    version: str
    kind: type["Economy"] | None = None
    error: str | None = None


_defined: dict[str, type["Economy"]] = {}


def remember(kind: type["Economy"]) -> None:
    """Note a newly defined class, so that runs of an unpackaged economy can be loaded."""
    if "name" not in vars(kind):
        kind.name = kind.__name__.lower()
    _defined[kind.name] = kind


def defined(name: str) -> type["Economy"] | None:
    """The class most recently defined under `name` in this process."""
    return _defined.get(name)


@cache
def installed() -> tuple[Entry, ...]:
    """Every plugin's economies. Each plugin loads alone, so a broken one stops no other."""
    from seqspace.contract.economy import Economy

    entries = []
    for point in entry_points(group="seqspace"):
        origin = (point.dist.name, point.dist.version) if point.dist else (point.module, "")
        try:
            manager = pluggy.PluginManager("seqspace")
            manager.add_hookspecs(_Hooks)
            manager.register(point.load())
            manager.check_pending()
            kinds = [kind for group in manager.hook.seqspace_economies() for kind in group]
            if not kinds or not all(isinstance(k, type) and issubclass(k, Economy) for k in kinds):
                raise TypeError("its seqspace_economies hook must return Economy subclasses")
            entries += [Entry(kind.name, *origin, kind=kind) for kind in kinds]
        except (Exception, SystemExit) as error:
            reason = " ".join(f"{type(error).__name__}: {error}".split())
            entries.append(Entry(point.name, *origin, error=reason))
    return tuple(sorted(entries, key=lambda entry: (entry.name, entry.package)))


def clash(name: str) -> str | None:
    """Why `name` is ambiguous, if several plugins provide it."""
    packages = [entry.package for entry in installed() if entry.name == name and entry.kind]
    if len(packages) < 2:
        return None
    return f"economy {name!r} is provided by {' and '.join(packages)}; uninstall all but one"


def economies() -> list[dict[str, str | None]]:
    """Each installed economy's name, package, version and description, or why it is unusable."""
    return [
        {
            "name": entry.name,
            "package": entry.package,
            "version": entry.version,
            "description": ((entry.kind and entry.kind.__doc__) or "").strip().partition("\n")[0],
            "error": entry.error or clash(entry.name),
        }
        for entry in installed()
    ]


def economy_class(name: str) -> type["Economy"]:
    """The class registered as `name`: an installed one, or else one defined in this process."""
    if message := clash(name):
        raise InputError(message)
    matches = [entry for entry in installed() if entry.name == name]
    for entry in matches:
        if entry.kind:
            return entry.kind
    if matches:
        raise InputError(
            f"the plugin {matches[0].package} failed to load ({matches[0].error}); "
            "fix or reinstall it"
        )
    if name in _defined:
        return _defined[name]
    names = [entry.name for entry in installed() if entry.kind]
    if not names:
        raise InputError(f"unknown economy {name!r}; none is installed, so install its plugin")
    raise unknown_name("economy", name, names)


def economy(
    name: str,
    calibration: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> "Economy":
    """The economy called `name`, with any changes to its default calibration and options."""
    return economy_class(name)(calibration, options)
