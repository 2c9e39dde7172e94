"""Sparing a long-lived process the garbage collector's needless work."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 20_000
"""The number of new objects that starts a garbage collection. One small run makes a few thousand
objects and frees nearly all of them. With Python's default, it would start several collections."""


def settle_down() -> None:
    """Exempts all present objects from garbage collection, and makes collections rarer.

    Call it once everything is loaded. Those objects live as long as the process, so searching them is
    wasted work.
    """
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
