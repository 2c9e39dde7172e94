"""A package's public names, each imported when it is first used."""

import sys
from collections.abc import Callable
from importlib import import_module


def lazy_names(
    package: str, homes: dict[str, str]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` for `package`.

    `homes` maps each submodule to its public names, separated by spaces. Type checkers and editors do not
    run this code, so the package must also import the names for them.
    """
    known = vars(sys.modules[package])
    home_of = {name: home for home, names in homes.items() for name in names.split()}

    def attribute(name: str) -> object:
        if name not in home_of:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        known[name] = getattr(import_module(f"{package}.{home_of[name]}"), name)
        return known[name]

    return attribute, lambda: sorted({*known, *home_of})
