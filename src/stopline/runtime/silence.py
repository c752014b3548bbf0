"""Ignoring warnings for a while, also when several threads do so at once.

`warnings.catch_warnings` saves the process's filters and later puts them back. If two threads
overlap, the second saves the first one's "ignore", and restores it for good. So all our threads
share one such context: the first to come opens it, and the last to leave closes it.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_lock = threading.Lock()
_shared_context = ExitStack()
_users = 0


@contextmanager
def warnings_ignored() -> Iterator[None]:
    """Ignore every warning within the block, and leave the filters as they were."""
    global _users
    with _lock:
        if _users == 0:
            _shared_context.enter_context(warnings.catch_warnings(action="ignore"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _shared_context.close()
