"""The commands' flags."""

import argparse
import difflib
import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any, NoReturn

from seqspace.base.errors import InputError, unknown_name
from seqspace.base.version import __version__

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
        if arguments.scripts or getattr(arguments, "source", "").endswith(".py"):
            import_module("seqspace.cli.scripts").import_scripts(arguments)
        with _importing(arguments.own_process):
            command = getattr(import_module(f"seqspace.cli.{module}"), function)
        return command(arguments)

    return run


@contextmanager
def _importing(own_process: bool) -> Iterator[None]:
    """Modules are never garbage, and searching them for it takes a quarter of the start-up."""
    if own_process:
        gc.disable()
    try:
        yield
    finally:
        if own_process:
            gc.freeze()
            gc.enable()


def _start_flags(sub: argparse.ArgumentParser, *aliases: str) -> None:
    sub.add_argument(
        *aliases, "--start", dest="start", metavar="NAME=X", action="append",
        help="stocks at the start of row 0, such as K=2.0; the rest are at the steady state",
    )  # fmt: skip
    sub.add_argument("--after", metavar="FILE", help="start where this shock file's path ends")
    sub.add_argument(
        "--of", metavar="RUN", help="replay --after in this run; alone, start at its steady state"
    )


def _parsers() -> tuple[_Parser, dict[str, _Parser]]:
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
    steady = command("steady", "economies:steady", "the deterministic steady state", "config")
    steady.add_argument(
        "--stochastic", action="store_true",
        help="of a solved run: where it rests if agents expect shocks and none come",
    )  # fmt: skip
    json_flag(steady)

    solve = command("solve", "solve:solve", "train, check and save a solution", "config")
    solve.add_argument("--out", metavar="DIR", help="by default a new folder under runs/")
    solve.add_argument("--seed", metavar="N", type=int, help="seeds weights and simulated shocks")
    solve.add_argument("--resume", action="store_true", help="finish the run in --out")
    solve.add_argument("--overwrite", action="store_true", help="replace the run in --out")
    solve.add_argument("--init-from", metavar="DIR", help="start from this run's network")
    _start_flags(solve, "--cover")

    calibrate = command("calibrate", "solve:calibrate", "solve for target moments", "config")
    calibrate.add_argument("--free", metavar="A,B", required=True, help="the parameters to move")
    calibrate.add_argument(
        "--targets", metavar="FILE", required=True,
        help="a CSV with the columns of `seqspace moments`, or YAML such as std: {Y: 0.02}",
    )  # fmt: skip
    calibrate.add_argument("--log", action="store_true", help="the targets are of logs")
    calibrate.add_argument("--hp", metavar="LAMBDA", type=float, help="they are HP-filtered")
    calibrate.add_argument("--out", metavar="DIR", help="by default a new folder under runs/")
    calibrate.add_argument("--overwrite", action="store_true", help="replace the run in --out")

    check = command("check", "solve:check", "measure a run's errors on fresh states", "run")
    check.add_argument("--states", metavar="N", type=int, help="by default the run's check.states")
    check.add_argument("--seed", metavar="N", type=int, default=0, help="seeds the states")
    json_flag(check)

    simulate = command("simulate", "study:simulate", "one path or many, as CSV", "run")
    source = simulate.add_mutually_exclusive_group(required=True)
    source.add_argument("--periods", metavar="N", type=int, help="draw this many periods' shocks")
    source.add_argument("--shocks", metavar="FILE", help="a CSV with one column for each shock")
    simulate.add_argument("--seed", metavar="N", type=int, help="seeds the shocks; by default 0")
    simulate.add_argument("--paths", metavar="N", type=int, help="draw this many paths")

    irf = command("irf", "study:irf", "generalised impulse responses, as CSV", "run")
    irf.add_argument("--shock", metavar="NAME", required=True, help="the shock in period 0")
    irf.add_argument(
        "--size", metavar="X", type=float, default=1.0,
        help="standard deviations, or the state that a Markov shock is forced into; by default 1",
    )  # fmt: skip
    irf.add_argument("--periods", metavar="N", type=int, default=40, help="by default 40")
    irf.add_argument("--regime", metavar="[NAME=]N", help="start only from this Markov state")
    irf.add_argument("--states", metavar="N", type=int, help="ergodic starting states")
    irf.add_argument("--draws", metavar="N", type=int, help="futures drawn from each of them")
    irf.add_argument("--seed", metavar="N", type=int, default=0, help="seeds states and draws")
    irf.add_argument("--where", metavar="TEXT", help='start only where this holds, as in "R <= 1"')

    smooth = command("smooth", "data:smooth", "the shocks and variables behind data, as CSV", "run")
    smooth.add_argument(
        "--data", metavar="FILE", required=True, help="a CSV whose columns are named as variables"
    )
    smooth.add_argument(
        "--bound", metavar="NAME=X", action="append",
        help="a value at or below X says only that this variable's lower bound binds",
    )  # fmt: skip
    smooth.add_argument(
        "--error",
        metavar="NAME=X",
        action="append",
        help="a standard deviation of measurement error",
    )
    smooth.add_argument("--series", metavar="A,B", help="the columns to observe; by default varobs")
    smooth.add_argument("--bands", action="store_true", help="add standard deviations, as NAME_std")
    smooth.add_argument("--parts", action="store_true", help="add each shock's part in --variables")
    smooth.add_argument("--plot", metavar="FILE", help="draw the history, as .png, .pdf or .svg")
    smooth.add_argument("--variables", metavar="A,B", help="to draw; by default those observed")

    policy = command("policy", "experiments:policy", "variables over an entry of the state", "run")
    policy.add_argument(
        "--over", metavar="NAME", required=True, help="the rest stay at their means"
    )
    policy.add_argument("--variables", metavar="A,B", help="by default all")
    policy.add_argument("--range", metavar="X", nargs=2, help="by default its ergodic range")
    policy.add_argument("--regime", metavar="[NAME=]N", help="by default the most common state")

    variance = command("variance", "experiments:variance", "each shock's share in variances", "run")
    variance.add_argument("--horizon", metavar="N", type=int, help="of a forecast N periods ahead")

    welfare = command("welfare", "experiments:welfare", "an expected discounted sum", "run")
    welfare.add_argument(
        "--sum", metavar="TEXT", required=True, help='a variable, or a formula such as "log(C)"'
    )
    welfare.add_argument("--discount", metavar="X", required=True, help="the factor for a period")
    welfare.add_argument("--paths", metavar="N", type=int, help="fewer for a larger economy")

    gain = command("gain", "experiments:gain", "households' gain from a reform, in percent", "run")
    gain.add_argument("--baseline", metavar="RUN", required=True, help="the run without the reform")
    gain.add_argument(
        "--by", metavar="A,B", default="wealth",
        help="any of age, income and wealth, in fifths; or all, or cell; by default wealth",
    )  # fmt: skip
    gain.add_argument("--paths", metavar="N", type=int, help="fewer for a larger economy")

    panel = command("panel", "experiments:panel", "individual households along a path", "run")
    panel.add_argument("--households", metavar="N", type=int, default=1000, help="by default 1000")
    source = panel.add_mutually_exclusive_group(required=True)
    source.add_argument("--periods", metavar="N", type=int, help="draw this many periods' shocks")
    source.add_argument("--shocks", metavar="FILE", help="a CSV with one column for each shock")

    for sub in (gain, panel):
        sub.add_argument("--block", metavar="NAME", help="if the economy has several of households")
    for sub in (variance, welfare, gain, panel):
        sub.add_argument("--seed", metavar="N", type=int, default=0, help="seeds the shocks")
    for sub in (simulate, irf, welfare, gain, panel):
        _start_flags(sub)
    for sub in (simulate, irf, smooth, variance):
        sub.add_argument("--linear", action="store_true", help="use the first-order solution")

    moments = command(
        "moments", "study:moments", "means, standard deviations and correlations, as CSV", "run"
    )
    moments.add_argument("--log", action="store_true", help="of the logs of positive variables")
    moments.add_argument(
        "--hp", metavar="LAMBDA", type=float, help="HP-filter first; 1600 is usual for quarters"
    )
    moments.add_argument(
        "--lags", metavar="N", type=int, default=1, help="autocorrelations up to N; by default 1"
    )
    moments.add_argument(
        "--correlations", action="store_true", help="with every aggregate, and not only output"
    )
    moments.add_argument("--periods", metavar="N", type=int, help="observations over all paths")
    moments.add_argument("--seed", metavar="N", type=int, default=0, help="seeds the shocks")
    json_flag(moments)
    for sub in (simulate, irf, moments, smooth, policy, variance, welfare, gain, panel):
        sub.add_argument("--out", metavar="FILE", help="by default standard output")

    report = command("report", "study:report", "write one HTML page about a run", "run")
    report.add_argument("--out", metavar="FILE", help="by default DIR/report.html")

    new = command("new", "new:new", "write a working plugin package to start from")
    new.add_argument("name", metavar="NAME", help="the new economy's name, such as my-model")
    new.add_argument("--out", metavar="DIR", help="the package's folder; by default seqspace-NAME")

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
        # What is only faintly like a flag is more likely a parameter without its section.
        misspelt = "." not in flag and difflib.get_close_matches(flag, known, cutoff=0.8)
        if sub.get_default("takes") != "config" or misspelt:
            raise unknown_name("flag", flag, known)
        value = value if equals else next(words, "--")
        if value.startswith("--"):
            raise InputError(f"{flag} needs a value")
        overrides[flag[2:].replace("-", "_")] = value
    arguments = sub.parse_args(plain)
    arguments.overrides = overrides
    return arguments
