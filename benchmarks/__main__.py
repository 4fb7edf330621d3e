"""Measures accuracy and speed, and writes the figures into the docs.

    python -m benchmarks all --jobs 2 --corpus FOLDER   every table
    python -m benchmarks cases --only olg --seeds 1 2   some rows of one table
    python -m benchmarks tables                         measure nothing; write the pages
    python -m benchmarks figure olg runs/olg            redraw a plugin's picture from a run

Each row is saved under benchmarks/results/ as soon as it is measured.
"""

import argparse
import os
import pkgutil
import tempfile
from importlib import import_module, util
from pathlib import Path
from shutil import which

from benchmarks import findings, running
from benchmarks.measurements import Request
from benchmarks.processes import ONE_THREAD
from benchmarks.publishing.pages import publish


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m benchmarks", description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    commands = parser.add_subparsers(dest="what", required=True)
    for name in ("all", *running.TABLES):
        add = commands.add_parser(name).add_argument
        add("--only", nargs="+", default=["*"], metavar="ROW", help="names or patterns")
        add("--seeds", nargs="+", type=int, default=[0], metavar="N")
        add("--jobs", type=int, default=1, help="rows at a time, each on one core")
        add("--seconds", type=int, help="the processor's time after which a solve is stopped")
        add("--resume", action="store_true", help="skip the rows that are recorded")
        add("--list", action="store_true", help="only name the rows")
        add("--corpus", type=Path, help="the folder of .mod files for the dynare table")
        add(
            "--cache", type=Path, default=Path(tempfile.gettempdir(), "seqspace-dynare"),
            help="where Dynare's answers are kept",
        )  # fmt: skip
    commands.add_parser("tables")
    figure = commands.add_parser("figure")
    figure.add_argument("name", choices=[m.name for m in pkgutil.iter_modules(findings.__path__)])
    figure.add_argument("arguments", nargs="*", metavar="RUN")
    return parser


def main() -> int:
    parser = _parser()
    asked = parser.parse_args()
    if asked.what == "tables":
        publish()
        return 0
    if asked.what == "figure":
        import_module(f"benchmarks.findings.{asked.name}").main(*asked.arguments)
        return 0
    if (asked.corpus or asked.what == "dynare") and not (asked.corpus and asked.corpus.is_dir()):
        parser.error("give --corpus, a folder of .mod files")
    if asked.corpus and not (which("octave-cli") or asked.cache.is_dir()):
        parser.error("the dynare table needs Dynare 5 with Octave, or their answers in --cache")
    if asked.what in ("all", "others") and not util.find_spec("sequence_jacobian"):
        parser.error("the others table needs sequence-jacobian: pip install -e '.[benchmarks]'")
    os.environ.update(ONE_THREAD)
    request = Request(asked.corpus, asked.cache, asked.seconds)
    tables = running.TABLES if asked.what == "all" else [asked.what]
    jobs = running.chosen(tables, asked.only, asked.seeds, request)
    if not jobs:
        parser.error(f"no row is named {' or '.join(asked.only)}; --list names them")
    jobs = [job for job in jobs if not (asked.resume and running.is_recorded(job))]
    if asked.list:
        print(*(f"{job.table} {job.name} {job.seed}" for job in jobs), sep="\n")
        return 0
    try:
        return 0 if running.run(jobs, request, max(asked.jobs, 1)) else 1
    except KeyboardInterrupt:
        return 130
    finally:
        publish()


if __name__ == "__main__":
    raise SystemExit(main())
