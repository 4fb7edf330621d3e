"""Configs as YAML: reading them as people write them, and writing them with their help."""

import os
import re
import textwrap
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from seqspace.base.errors import InputError
from seqspace.base.parameters import Parameters, fields_of
from seqspace.base.text_files import read_text
from seqspace.config.registry import is_model_file, require_own_suffix
from seqspace.config.yaml_loader import MOST_BYTES, MOST_LEVELS, BeyondLimit, Loader

if TYPE_CHECKING:
    from seqspace.config.resolution import Config


def parse_value(text: str) -> Any:
    """A flag's value, read as YAML where it is YAML."""
    try:
        return yaml.load(text, Loader)
    except BeyondLimit as error:
        raise InputError(f"cannot read the value {text[:20]}...: {error.problem}") from None
    except (yaml.YAMLError, ValueError):
        return text


def read_config(path: str | Path) -> dict[str, Any]:
    """The settings in a YAML file."""
    text = read_text(path, most_bytes=MOST_BYTES)
    if re.search(r"(?m)^[^#\n]*\bvarexo\s[^:]*?;", text):
        raise InputError(f"{path} looks like a Dynare file; rename it to {Path(path).stem}.mod")
    text = text.translate({0x201C: '"', 0x201D: '"', 0x2018: "'", 0x2019: "'"})
    text = textwrap.dedent(text.expandtabs(4))
    for number, line in enumerate(text.splitlines(), 1):
        # In a list, YAML would read 0,5 as two numbers.
        if re.search(r"\[[^\[\]#]*\d,\d+[,;] ", line.partition("#")[0]):
            raise InputError(
                f"{path}, line {number}: the commas are ambiguous; write decimals with a point "
                "and put ', ' between items"
            )
    try:
        settings = yaml.load(text, Loader)
    except yaml.MarkedYAMLError as error:
        line_number = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise InputError(f"{path}, line {line_number}: {error.problem}; fix the YAML") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} is not YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(settings, dict):
        raise InputError(f"{path} holds no settings; `seqspace show ECONOMY` prints a config")
    if isinstance(name := settings.get("economy"), str):
        require_own_suffix(Path(path).expanduser().parent / name)
    if is_model_file(name):
        beside = Path(path).expanduser().parent / str(name)
        settings["economy"] = str(beside) if os.path.isfile(beside) else name
    return nested(settings)


def settings_for(source: str | Path) -> dict[str, Any]:
    """The settings that a command's ECONOMY|CONFIG stands for."""
    path = Path(source).expanduser()
    if is_model_file(source):
        return {"economy": str(source)}
    require_own_suffix(source)
    if (
        isinstance(source, str)
        and not path.is_file()
        and not re.search(r"[/\\]|\.(ya?ml|json)$", source)
    ):
        return {"economy": source}
    return read_config(path / "config.yaml" if path.is_dir() else path)


def nested(settings: Mapping[Any, Any]) -> dict[str, Any]:
    """Settings whose dotted names, such as "calibration.beta", have become sections."""
    result: dict[str, Any] = {}
    for dotted, value in settings.items():
        # A stage's values are dotted names themselves, but those lie inside a list.
        *sections, name = str(dotted).strip().split(".")
        if len(sections) >= MOST_LEVELS:
            raise InputError(
                f"{str(dotted)[:40]}... is nested more than {MOST_LEVELS} levels deep; a setting's "
                "name is like calibration.beta"
            )
        place = result
        for section in sections:
            place = place.setdefault(section, {})
            if not isinstance(place, dict):
                raise InputError(f"{section} is given both as a value and as a section; keep one")
        if isinstance(value, Mapping) and isinstance(place.get(name), dict):
            value = {**place[name], **value}
        place[name] = value
    return result


def render_template(config: "Config") -> str:
    """The config for editing: what the economy would derive anyway is left as a comment."""
    current, derived = config.to_dict(), config.defaults()
    following = []
    for dotted in config.economy.adaptive:
        section, _, name = dotted.partition(".")
        if current[section][name] == derived[section][name]:
            following.append(dotted)
    file = getattr(config.economy, "model_file", None)
    return render_config(config, following, file and str(file.path))


def render_config(
    config: "Config", commented: Collection[str] = (), path: str | None = None
) -> str:
    """The config as YAML, with each setting's help beside it. `path` is its model file's."""
    groups: dict[str, Any] = {
        **{name: getattr(config.recipe, name) for name in fields_of(config.recipe)},
        "calibration": config.economy.calibration,
        "options": config.economy.options,
    }
    lines = []
    settings = config.to_dict()
    settings["economy"] = path or settings["economy"]
    for section, value in settings.items():
        group = groups.get(section)
        if section == "trainer":
            lines.append("trainer:")
            for name, item in value.items():
                mark = "# " if f"trainer.{name}" in commented else ""
                lines.append(f"  {mark}{name}: {_inline(item)}")
        elif isinstance(group, Parameters) and value:
            lines.append(f"{section}:")
            for name, field in fields_of(group).items():
                notes = [field.metadata.get("help"), field.metadata.get("within")]
                note = " ".join("; in ".join(filter(None, notes)).split())
                line = f"  {name}: {_inline(value[name])}"
                if f"{section}.{name}" in commented:
                    line, note = f"  # {line.lstrip()}", f"follows the calibration: {note}"
                lines.append(f"{line:<34}  # {note}" if note else line)
        else:
            lines.append(yaml.safe_dump({section: value}, sort_keys=False).rstrip())
    return "\n".join(lines) + "\n"


def _inline(value: Any) -> str:
    text = yaml.safe_dump([value], default_flow_style=True, width=float("inf"), sort_keys=False)
    return text.strip()[1:-1]
