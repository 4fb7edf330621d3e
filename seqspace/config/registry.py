"""Finds economies: plugins through pluggy and entry points, and classes defined in scripts."""

import sys
from collections.abc import Iterable, Mapping
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pluggy

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.text_files import read_text
from seqspace.config.model_files import MOST_BYTES, ModelFile
from seqspace.contract.mistakes import place

if TYPE_CHECKING:
    from seqspace.contract.economy import Economy

hookimpl = pluggy.HookimplMarker("seqspace")
_KNOWN_READERS = {".mod": "seqspace-dynare", ".dyn": "seqspace-dynare"}
_ADDED = (".txt", ".rtf")


class _Hooks:
    @pluggy.HookspecMarker("seqspace")
    def seqspace_economies(self) -> Iterable[type["Economy"]]:
        """The economy classes that a plugin provides."""
        raise NotImplementedError

    @pluggy.HookspecMarker("seqspace")
    def seqspace_model_files(self) -> Mapping[str, type["Economy"]]:
        """For each suffix that a plugin reads, such as ".mod", the class of those economies.

        The core makes a subclass for each file, whose `model_file` is a `seqspace.ModelFile`.
        """
        raise NotImplementedError


@dataclass(frozen=True)
class Entry:
    """An installed economy, or a plugin that failed to load and why."""

    name: str
    package: str
    version: str
    kind: type["Economy"] | None = None
    error: str | None = None


def _defined() -> list[type["Economy"]]:
    from seqspace.contract.economy import DEFINED  # Late, since it needs PyTorch.

    return [kind for kind in DEFINED if not hasattr(kind, "model_file")]


def defined(name: str) -> type["Economy"] | None:
    """The class most recently defined under `name` in this process, other than by a plugin."""
    packaged = {base for entry in installed() if entry.kind for base in entry.kind.__mro__}
    named = (kind for kind in reversed(_defined()) if kind.name == name)
    return next((kind for kind in named if kind not in packaged and not provider(kind)), None)


def defined_in(module: str) -> list[str]:
    """The names of the economies that `module` defined, leaving out those it builds others on."""
    kinds = [kind for kind in _defined() if kind.__module__ == module]
    bases = {base for kind in kinds for base in kind.__mro__[1:]}
    return sorted({kind.name for kind in kinds if kind not in bases})


@cache
def installed() -> tuple[Entry, ...]:
    """Every plugin's economies. Each plugin loads alone, so a broken one stops no other."""
    entries = set()
    for point in entry_points(group="seqspace"):
        origin = _origin(point)
        try:
            # What a plugin prints must not end up in a command's JSON or CSV.
            with redirect_stdout(sys.stderr):
                entries |= {Entry(kind.name, *origin, kind=kind) for kind in _provided(point)}
        except (Exception, SystemExit) as error:
            reason = " ".join(f"{type(error).__name__}{place(error)}: {error}".split())
            entries.add(Entry(point.name, *origin, error=reason))
    return tuple(sorted(entries, key=lambda entry: (entry.name, entry.package)))


def _hooks(point: EntryPoint) -> pluggy.HookRelay:
    manager = pluggy.PluginManager("seqspace")
    manager.add_hookspecs(_Hooks)
    plugin = point.load()
    manager.register(plugin, point.value)
    try:
        manager.check_pending()
    except pluggy.PluginValidationError:
        known = [name for name in vars(_Hooks) if name.startswith("seqspace_")]
        hooks = (hook.name for hook in manager.get_hookcallers(plugin) or [])
        raise unknown_name("hook", next(n for n in hooks if n not in known), known) from None
    return manager.hook


def _provided(point: EntryPoint) -> list[type["Economy"]]:
    from seqspace.contract.economy import Economy

    hooks = _hooks(point)
    answers = hooks.seqspace_economies()
    if not answers and _read_by(hooks):
        return []
    if not answers:
        raise TypeError(
            f"{point.value} needs a function seqspace_economies(), marked @seqspace.hookimpl, "
            "that returns its economies"
        )
    kinds = list(answers[0]) if isinstance(answers[0], Iterable) else []
    if not kinds or not all(isinstance(kind, type) and issubclass(kind, Economy) for kind in kinds):
        raise TypeError("seqspace_economies() must return a list of Economy subclasses")
    return kinds


def _read_by(hooks: pluggy.HookRelay) -> dict[str, type["Economy"]]:
    from seqspace.contract.economy import Economy

    kinds = {suffix: k for found in hooks.seqspace_model_files() for suffix, k in found.items()}
    if not all(isinstance(kind, type) and issubclass(kind, Economy) for kind in kinds.values()):
        raise TypeError("seqspace_model_files() must map suffixes to Economy subclasses")
    return kinds


def readers() -> list[Entry]:
    """The kinds of model file that plugins read, each named by its suffix."""
    entries = []
    for point in entry_points(group="seqspace"):
        # `installed` reports a plugin that fails.
        with suppress(Exception, SystemExit), redirect_stdout(sys.stderr):
            kinds = _read_by(_hooks(point))
            entries += [Entry(name, *_origin(point), kind=kind) for name, kind in kinds.items()]
    return entries


def _origin(point: EntryPoint) -> tuple[str, str]:
    return (point.dist.name, point.dist.version) if point.dist else (point.module, "")


def is_model_file(source: object) -> bool:
    """Whether `source` is the path of a model, and not a name or a config."""
    suffix = Path(source).suffix.lower() if isinstance(source, str | Path) else ""
    if suffix in ("", ".yaml", ".yml", ".json") or Path(str(source)).is_dir():
        return False
    return suffix in _KNOWN_READERS or suffix in [entry.name for entry in readers()]


def require_own_suffix(source: str | Path) -> None:
    """Refuses a model file to whose name an editor or a browser has added an ending."""
    path = Path(source).expanduser()
    is_config = path.suffix.lower() in (".yaml", ".yml", ".json")
    if not is_config and path.is_file() and is_model_file(path.stem):
        read_text(path, most_bytes=MOST_BYTES)  # Rich text needs more than a new name.
        raise InputError(f"{path} ends in {path.suffix}; rename it to {path.stem}")


def _file_class(path: str) -> type["Economy"]:
    suffix = Path(path).suffix.lower()
    found = {
        entry.package: entry.kind for entry in readers() if entry.name == suffix and entry.kind
    }
    if len(found) > 1:
        raise InputError(f"{' and '.join(found)} read {suffix} files; uninstall all but one")
    if not found:
        package = _KNOWN_READERS[suffix]
        for entry in installed():
            if entry.package == package and entry.error:
                raise _broken(entry)
        raise InputError(
            f"reading {path} needs a plugin; in seqspace's source folder, run "
            f"`pip install ./plugins/{package}`"
        )
    if not Path(path).expanduser().exists():
        # Windows and macOS hide the ending that their editors add.
        for longer in filter(Path.is_file, (Path(path + end).expanduser() for end in _ADDED)):
            require_own_suffix(longer)
    file, (base,) = ModelFile(path), found.values()
    members = {"name": file.economy_name, "model_file": file, "__module__": base.__module__}
    return type(base.__name__, (base,), members | {"__doc__": base.__doc__})


def provider(kind: type["Economy"]) -> Entry | None:
    """The plugin that `kind` comes from."""
    if hasattr(kind, "model_file"):
        return next((entry for entry in readers() if entry.kind in kind.__mro__), None)
    return next((entry for entry in installed() if _is_form_of(kind, entry.kind)), None)


def _is_form_of(kind: type["Economy"], listed: type["Economy"] | None) -> bool:
    """A plugin may hold a second class of the same name in another module, for its older runs."""
    if listed is None or kind.name != listed.name or kind.__module__ == listed.__module__:
        return kind is listed
    return kind.__module__.partition(".")[0] == listed.__module__.partition(".")[0]


def clash(name: str) -> str | None:
    """Why `name` is ambiguous, if several plugins provide it."""
    packages = [entry.package for entry in installed() if entry.name == name and entry.kind]
    if len(packages) < 2:
        return None
    if len(set(packages)) == 1:
        return f"{packages[0]} has several economies named {name!r}; give each its own name"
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
    """The class of a model file, or else the one installed or defined as `name`."""
    if is_model_file(name):
        return _file_class(str(name))
    require_own_suffix(name)
    if message := clash(name):
        raise InputError(message)
    matches = [entry for entry in installed() if entry.name == name]
    for entry in matches:
        if entry.kind:
            return entry.kind
    if matches:
        raise _broken(matches[0])
    if kind := defined(name):
        return kind
    raise _unknown(name)


def _broken(entry: Entry) -> InputError:
    return InputError(
        f"the plugin {entry.package} failed to load ({entry.error}); fix or reinstall it"
    )


def _unknown(name: str) -> InputError:
    names = [entry.name for entry in installed() if entry.kind]
    names += [kind.name for kind in _defined() if defined(kind.name)]
    problem = f"unknown economy {name!r}; none is installed, so install its plugin"
    if names:
        problem = str(unknown_name("economy", name, names))
    if broken := sorted({entry.package for entry in installed() if entry.error}):
        problem += f" ({' and '.join(broken)} failed to load; `seqspace list` says why)"
    return InputError(problem)


def economy(
    name: str | Path,
    calibration: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> "Economy":
    """The economy of this name or model file, with any changes to its calibration and options."""
    return economy_class(str(name))(calibration, options)
