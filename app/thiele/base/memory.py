"""Sparing a long-lived process the garbage collector's needless work."""

import gc

_OBJECTS_BETWEEN_COLLECTIONS = 20_000
"""One small run makes a few thousand and frees nearly all. By default it would be searched several times."""


def settle_down() -> None:
    """Call it when all is loaded. That stays for good, so the collector need not search it again."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
