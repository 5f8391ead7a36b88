"""Makes Ctrl-C and SIGTERM, which a queue sends at the time limit, stop a command promptly."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable
from typing import NoReturn

INTERRUPTED = 130


def stop_on_signals(seconds: float, farewell: Callable[[], None]) -> threading.Event:
    """Raise KeyboardInterrupt, and exit after `seconds` or a second signal if that is not enough.

    Python cannot raise while XLA compiles, and a thread cannot be stopped in a long block. Leaving
    at once is safe, as a store is made to survive a kill. The event is set by the first signal.
    """
    signalled, stopping = threading.Event(), (signal.SIGINT, signal.SIGTERM)
    reader, writer = socket.socketpair()
    writer.setblocking(False)

    def interrupt(*_: object) -> None:
        signalled.set()
        raise KeyboardInterrupt

    def wait_for_one() -> None:
        while reader.recv(1)[0] not in stopping:
            pass

    def watch() -> NoReturn:
        with writer:  # which must stay open
            wait_for_one()
            reader.settimeout(seconds)
            try:
                wait_for_one()
            finally:
                try:
                    if sys.__stderr__ and sys.__stderr__.isatty():
                        os.write(2, b"\x1b[?25h\n")  # the progress bar hides the cursor
                    farewell()
                finally:
                    os._exit(INTERRUPTED)

    signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    for number in stopping:
        if signal.getsignal(number) != signal.SIG_IGN:  # as a shell has it for a background job
            signal.signal(number, interrupt)
    threading.Thread(target=watch, name="sweep-signals", daemon=True).start()
    return signalled
