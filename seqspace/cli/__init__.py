"""The command line. Nothing here imports PyTorch until a command runs."""

import atexit
import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence

from seqspace.base.console import say, tolerate_code_pages
from seqspace.base.errors import InputError, SolutionError
from seqspace.base.memory import keep_freed_memory, out_of_memory
from seqspace.base.notices import notices_as_lines
from seqspace.cli.arguments import parse


def _unless_write_error(failure: threading.ExceptHookArgs) -> None:
    """TensorBoard's writer raises a full disk in its thread, and again where it is reported."""
    if not isinstance(failure.exc_value, OSError):
        threading.__excepthook__(failure)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    own_process = argv is None and threading.current_thread() is threading.main_thread()
    if own_process:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        threading.excepthook = _unless_write_error
        keep_freed_memory()
        tolerate_code_pages()
        # Python's last collections would walk all of PyTorch's objects, for about a second.
        atexit.register(gc.freeze)
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        arguments.own_process = own_process
        with notices_as_lines():
            status = arguments.run(arguments) or 0
        sys.stdout.flush()
        return status
    except InputError as error:
        say(f"error: {error}")
        return 2
    except SolutionError as error:
        say(f"error: {error}")
        return 3
    except KeyboardInterrupt as stop:
        say(f"interrupted: {stop}" if str(stop) else "interrupted")
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        say(f"error: {place}{error.strerror or error}; check the path and the free disk space")
        return 2
    except (MemoryError, RuntimeError) as error:
        if not (message := out_of_memory(error)):
            raise
        say(f"error: {message}")
        return 2
