"""Each verifier's modules, joined into the one file that a stranger runs."""

import ast
import re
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

_JAVASCRIPT_MODULES = (
    "numbers",
    "progress",
    "reading",
    "json",
    "sha256",
    "rules",
    "globe",
    "points",
    "site_tree",
    "tables",
    "hashes",
    "election",
    "question",
    "limits",
    "model",
    "region",
    "set_form",
    "row_form",
    "blocks",
    "flows",
    "walk",
    "lottery",
    "optimum",
    "cover",
    "tally",
    "accounts",
    "sequential",
    "equal_shares",
    "stv",
    "recount",
    "words",
    "check",
    "main",
)
"""Each uses only those before it. They share one scope once joined, so no name may repeat."""

_JAVASCRIPT_HEAD = """\
// Checks a Thiele certificate in exact arithmetic, with no dependencies.
//
//     node verify.js [--every-step] certificate.json
//
// Exits with 0 if the certificate holds, and with 1 and the reason if it does not. Nothing in the
// document is trusted. The same file is a web worker, and a module for require().
// docs/certificate.md specifies the format and proves the bounds used here.
"""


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


@cache
def javascript_verifier() -> str:
    """`verify.js`: a classic script, which a page may inline and start as a worker."""
    sections = []
    for name in _JAVASCRIPT_MODULES:
        path = files("thiele.certificate") / "verify_js" / f"{name}.js"
        source = path.read_text(encoding="utf-8")
        source = re.sub(r"^import [^;]*;\n+", "", source, flags=re.MULTILINE)
        source = re.sub(r"^export ", "", source, flags=re.MULTILINE)
        sections.append(f"// ---- {source.removeprefix('// ')}")
    return "\n".join([_JAVASCRIPT_HEAD, '(function () {\n"use strict";\n', *sections, "})();\n"])
