"""Progress and messages, which all go to standard error, and the encoding of standard output."""

import io
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# A log file gets a line this often, in place of a bar.
_SECONDS_BETWEEN_LINES = 10.0


def tolerate_code_pages() -> None:
    """For the rest of this process, print any character whatever the system's code page.

    A pipe or a file gets UTF-8, as the files that we write do, so that it reads back whole.
    A console keeps its code page and shows an escape for what that lacks.
    """
    if not isinstance(sys.stdout, io.TextIOWrapper):
        return
    if sys.stdout.isatty():
        sys.stdout.reconfigure(errors="backslashreplace")
    else:
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(
    title: str, total: int, *, show: bool = True, done: int = 0, exact: bool = True
) -> Iterator[Callable[..., None]]:
    """Gives `update(done, note="")`, which draws a bar on a terminal and lines elsewhere.

    A `total` that is not `exact` is a guess, which grows when the work outlasts it.
    """
    if not show:
        yield lambda done, note="": None
        return
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        last, shown = time.monotonic(), -1

        def line(done: int, note: str = "") -> None:
            nonlocal last, shown
            ended = exact and done == total != shown
            if ended or time.monotonic() - last > _SECONDS_BETWEEN_LINES:
                last, shown = time.monotonic(), done
                say(f"{title}: {f'{done}/{total}' if exact else f'step {done}'} {note}".rstrip())

        yield line
        return
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        progress.TextColumn("{task.fields[note]}", markup=False),
    )
    with progress.Progress(
        *columns, console=console, refresh_per_second=4, redirect_stdout=False
    ) as bar:
        task = bar.add_task(title, total=total, completed=done, note="")
        yield lambda done, note="": bar.update(
            task, completed=done, note=note, total=max(total, done + (not exact))
        )


def percent(fraction: float | None) -> str:
    """An error as a percentage with two significant digits."""
    if fraction is None or fraction != fraction:
        return "not finite"
    if fraction == 0:
        return "0%"
    value = 100 * fraction
    if not 1e-6 <= value < 1e5:
        return f"{value:.1e}%"
    return f"{value:.{max(0, 1 - int(f'{value:.1e}'.split('e')[1]))}f}%"
