"""Stopping Snakemake without hanging it."""

import signal
import threading


def handle_termination_in_a_thread() -> None:
    """Snakemake's handler of SIGTERM waits for a lock that the interrupted thread may hold."""
    handler = signal.getsignal(signal.SIGTERM)
    if callable(handler) and threading.current_thread() is threading.main_thread():
        signal.signal(
            signal.SIGTERM, lambda *given: threading.Thread(target=handler, args=given).start()
        )
