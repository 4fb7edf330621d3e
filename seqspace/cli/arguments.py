"""The commands' flags."""

import argparse
import runpy
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from seqspace import __version__
from seqspace.errors import InputError, unknown_name

_OVERRIDES = (
    "Any setting of the config is a flag with a dotted name, such as --calibration.beta 0.97 or "
    "--trainer.max_steps 500. `seqspace show ECONOMY` lists them with their meaning and range."
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _lazy(target: str) -> Callable[[argparse.Namespace], int | None]:
    module, _, function = target.partition(":")

    def run(arguments: argparse.Namespace) -> int | None:
        for script in arguments.scripts:
            _import_script(Path(script))
        return getattr(import_module(f"seqspace.cli.{module}"), function)(arguments)

    return run


def _import_script(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"--import found no file {path}; give the script that defines the economy")
    sys.path.insert(0, str(path.resolve().parent))
    module = type(sys)(path.stem)
    # The module must stay registered, because its classes' annotations are looked up there.
    sys.modules.setdefault(path.stem, module)
    vars(module).update(runpy.run_path(str(path), run_name=path.stem))


def _parsers() -> tuple[_Parser, dict[str, argparse.ArgumentParser]]:
    parser = _Parser(
        prog="seqspace",
        description="Global solutions of macroeconomic models with aggregate risk.",
        epilog="Exit status: 0 done, 2 bad input, 3 diverged or failed its check, 130 interrupted.",
    )
    parser.add_argument("--version", action="version", version=f"seqspace {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, target: str, summary: str, takes: str = "") -> argparse.ArgumentParser:
        epilog = _OVERRIDES if takes == "config" else None
        sub = commands.add_parser(
            name, help=summary, description=summary, epilog=epilog, allow_abbrev=False
        )
        sub.set_defaults(run=_lazy(target), takes=takes, scripts=[])
        if takes == "config":
            sub.add_argument("source", metavar="ECONOMY|CONFIG", help="a name or a YAML file")
        if takes == "run":
            sub.add_argument("run_directory", metavar="DIR", help="a folder that solve wrote")
        if takes:
            sub.add_argument(
                "--import", dest="scripts", action="append", metavar="SCRIPT",
                help="first run this Python file, which defines an unpackaged economy",
            )  # fmt: skip
        return sub

    def json_flag(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("--json", action="store_true", help="print JSON")

    json_flag(command("list", "economies:list_economies", "list the installed economies"))
    command("show", "economies:show", "print a full config, ready to edit and solve", "config")
    json_flag(command("steady", "economies:steady", "the deterministic steady state", "config"))

    solve = command("solve", "solve:solve", "train, check and save a solution", "config")
    solve.add_argument("--out", metavar="DIR", help="by default a new folder under runs/")
    solve.add_argument("--seed", metavar="N", type=int, help="seeds weights and simulated shocks")
    solve.add_argument("--resume", action="store_true", help="finish the run in --out")
    solve.add_argument("--overwrite", action="store_true", help="replace the run in --out")
    solve.add_argument("--init-from", metavar="DIR", help="start from this run's network")

    check = command("check", "solve:check", "measure a run's errors on fresh states", "run")
    check.add_argument("--states", metavar="N", type=int, help="by default the run's check.states")
    check.add_argument("--seed", metavar="N", type=int, default=0, help="seeds the states")
    json_flag(check)

    return parser, commands.choices


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """The arguments, with `run` (the command) and `overrides` (dotted flags as text)."""
    parser, commands = _parsers()
    if not argv:
        raise InputError(f"give a command: {', '.join(commands)}; see `seqspace --help`")
    if argv[0] not in commands:
        if not argv[0].startswith("-"):
            raise unknown_name("command", argv[0], commands)
        parser.parse_args(argv[:1])
    sub = commands[argv[0]]
    known = [flag for action in sub._actions for flag in action.option_strings]
    plain: list[str] = []
    overrides: dict[str, Any] = {}
    words = iter(argv[1:])
    for word in words:
        flag, equals, value = word.partition("=")
        if not flag.startswith("--") or flag in known:
            plain.append(word)
            continue
        misspelt = unknown_name("flag", flag, known)
        if sub.get_default("takes") != "config" or ("." not in flag and "did you" in str(misspelt)):
            raise misspelt
        value = value if equals else next(words, "--")
        if value.startswith("--"):
            raise InputError(f"{flag} needs a value")
        overrides[flag[2:].replace("-", "_")] = value
    arguments = sub.parse_args(plain)
    arguments.overrides = overrides
    return arguments
