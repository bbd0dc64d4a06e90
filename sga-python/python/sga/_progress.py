"""Shows what long work is doing."""

import sys
import time

# Work shorter than this shows no progress, and a log gets a line this often.
_QUIET = 2.0
_LOG_INTERVAL = 10.0


class Progress:
    """One line that is rewritten in a terminal or a notebook, and a line now and then in a log."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._due = _QUIET
        self._width = 0
        self._rewrites = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())

    def __call__(self, step: str) -> None:
        elapsed = time.monotonic() - self._start
        if elapsed >= self._due:
            self._due = elapsed + (0.5 if self._rewrites else _LOG_INTERVAL)
            self._show(f"[{elapsed:.0f} s] {step}")

    def _show(self, line: str) -> None:
        if self._rewrites:
            print(line[:79].ljust(self._width), end="\r", file=sys.stderr, flush=True)
            self._width = len(line[:79])
        else:
            print(line, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._width:
            self._show("")
