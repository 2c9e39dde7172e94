"""The verifier's modules, joined into the one file `verify.py` that a stranger runs."""

import ast
from collections import defaultdict
from functools import cache
from importlib.resources import files

from thiele.certificate import verify

_MODULES = (
    "parsing",
    "rules",
    "points",
    "tables",
    "hashes",
    "election",
    "question",
    "model",
    "walk",
    "blocks",
    "set_form",
    "row_form",
    "lottery",
    "flows",
    "optimum",
    "cover",
    "tally",
    "sequential",
    "equal_shares",
    "stv",
    "recount",
    "check",
    "command",
)
"""Each uses only those before it."""


@cache
def standalone_verifier() -> str:
    modules: set[str] = set()
    names: defaultdict[str, set[str]] = defaultdict(set)
    sections = []
    for name in _MODULES:
        source = (files(verify) / f"{name}.py").read_text(encoding="utf-8")
        tree = ast.parse(source)
        imports = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
        for node in imports:
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif node.module and not node.module.startswith(verify.__name__):
                names[node.module].update(alias.name for alias in node.names)
        code = "\n".join(source.splitlines()[imports[-1].end_lineno :]).strip()
        sections.append(f"# ---- {ast.get_docstring(tree)}\n\n\n{code}\n")
    head = [
        f'"""{_docstring()}\n"""\n',
        "from __future__ import annotations\n",
        *(f"import {module}" for module in sorted(modules)),
        *(f"from {module} import {', '.join(sorted(names[module]))}" for module in sorted(names)),
    ]
    return "\n\n".join(["\n".join(head), *sections])


def _docstring() -> str:
    """From the source, since `python -OO` drops docstrings."""
    source = (files(verify) / "__init__.py").read_text(encoding="utf-8")
    return (ast.get_docstring(ast.parse(source), clean=False) or "").strip()
