"""`cached_property` without the lock that it has in Python 3.11.

That lock is one for all instances, so threads that study two lines wait for each other, and
deadlock where two properties call each other in either order.
"""

import functools
from contextlib import nullcontext
from typing import TYPE_CHECKING

__all__ = ["cached_property"]

if TYPE_CHECKING:
    from functools import cached_property
else:

    def cached_property(function):
        unlocked = functools.cached_property(function)
        unlocked.lock = nullcontext()
        return unlocked
