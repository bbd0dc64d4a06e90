"""What is known of the trace that this thread is running."""

import enum
import threading
from contextvars import ContextVar
from dataclasses import dataclass

# NumPy's names and the filters of warnings are shared by all threads.
ONE_AT_A_TIME = threading.RLock()


class Holders(enum.IntEnum):
    """Which of the user's arrays of floats become arrays of objects, which can hold traced values."""

    NONE = 0
    # Those straight from `np.array`, `np.zeros` and their kin.
    NEW = 1
    # Every result of NumPy's.
    ALL = 2


@dataclass
class Attempt:
    holders: Holders
    # The first, which is kept since the user's code may catch it.
    refusal: Exception | None = None
    uses_float32: bool = False


current: ContextVar[Attempt | None] = ContextVar("attempt", default=None)
