"""The `contlib` command. Exit status: 0 for a result, 2 for bad input, 1 when nothing could be computed.

Ctrl-C gives a traceback until `command` runs, so this module and the packages above it import next to nothing.
"""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    from ..errors import ComputationError, InputError, is_interrupt
    from ..support.files import guarding
    from .common import silence, tell
    from .parsing import parse

    def interrupt(*_: object) -> None:
        guard.stopped = _INTERRUPTED
        raise KeyboardInterrupt

    if isinstance(sys.stdout, io.TextIOWrapper):
        # A Greek name must not stop a table from printing in a legacy code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    with guarding() as guard, ExitStack() as stack:
        # A job in the background ignores Ctrl-C, and only the main thread can hear it.
        if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
            with suppress(ValueError):
                stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, interrupt))
        try:
            try:
                args = parse(list(sys.argv[1:] if argv is None else argv))
                status = int(args.run(args))
            finally:
                for kept, partial in guard.set_aside.items():
                    tell(f"warning: '{kept}' is left as it was; the unfinished result is in '{partial}'")
                print(end="", flush=True)
        except (InputError, ComputationError) as error:
            tell(f"contlib: error: {error}")
            return guard.stopped or (2 if isinstance(error, InputError) else 1)
        except BrokenPipeError:
            silence(sys.stdout)
            return guard.stopped
        except OSError as error:
            silence(sys.stdout)
            tell(f"contlib: error: {error if error.filename else f'cannot write the output: {error.strerror}'}")
            return 2
        except (Exception, KeyboardInterrupt) as error:
            # A library that is being imported turns Ctrl-C into errors of its own.
            if guard.stopped == _INTERRUPTED or is_interrupt(error):
                return _INTERRUPTED
            raise
    # Ctrl-C is also how to say that a diagram has gone far enough.
    enough = args.command == "diagram" and guard.stopped == _INTERRUPTED and not guard.set_aside
    return status if enough else guard.stopped or status


def _insist(lost: "sys.UnraisableHookArgs") -> None:
    """Python can only report what is raised in a callback from C, as in LLVM's while a kernel loads. Raise it later."""
    if lost.exc_type is KeyboardInterrupt:
        from threading import Timer

        Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()
    else:
        sys.__unraisablehook__(lost)


def command() -> int:
    """`main` as a whole process. Searching the freshly imported libraries for garbage would take a tenth of it."""
    gc.set_threshold(200_000)
    # Before and after `main` there is nothing to tidy up.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(_INTERRUPTED))
    sys.unraisablehook = _insist
    try:
        return main()
    finally:
        gc.freeze()
