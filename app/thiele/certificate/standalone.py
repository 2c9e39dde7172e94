"""Joining each verifier's modules into one file that runs without Thiele."""

import ast
import re
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter
from importlib.resources import files
from importlib.resources.abc import Traversable

from thiele.certificate import verify

_PYTHON_IMPORT = re.compile(rf"^from {re.escape(verify.__name__)}\.(\w+) import", re.MULTILINE)
_JAVASCRIPT_IMPORT = re.compile(r'^import [^;]* from "\./(\w+)\.js";\n+', re.MULTILINE)
_JAVASCRIPT_HEAD = """\
// Checks a Thiele record or certificate in exact arithmetic, with no dependencies.
//
//     node verify.js [--every-step] record.json
//
// Exits with 0 if it holds, with 3 if it proves only a part of its result, and with 1 and the reason
// if it fails. Nothing in the document is trusted. The same file is a web worker, and a module for
// require().
// docs/certificate.md specifies the format and proves the bounds used here.
"""


def _sources(folder: Traversable, main: str, imports: re.Pattern[str]) -> list[str]:
    """The sources of the module `main` and of all modules that it needs, each after its own imports.

    The modules share one scope once they are joined, so no top-level name may repeat among them.
    """
    name, suffix = main.split(".")
    sources, waiting = dict[str, str](), [name]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name] = (folder / f"{name}.{suffix}").read_text(encoding="utf-8")
            waiting += imports.findall(sources[name])
    graph = {name: imports.findall(source) for name, source in sources.items()}
    return [sources[name] for name in TopologicalSorter(graph).static_order()]


@cache
def standalone_verifier() -> str:
    """The text of `verify.py`. Imports move to the top, and module docstrings become headings."""
    modules: set[str] = set()
    names: defaultdict[str, set[str]] = defaultdict(set)
    sections = []
    for source in _sources(files(verify), "command.py", _PYTHON_IMPORT):
        tree = ast.parse(source)
        imports = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
        for node in imports:
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif node.module and not node.module.startswith(verify.__name__):
                names[node.module].update(alias.name for alias in node.names)
        code = "\n".join(source.splitlines()[imports[-1].end_lineno :]).strip()
        heading = "\n# ".join((ast.get_docstring(tree) or "").splitlines())
        sections.append(f"# ---- {heading}\n\n\n{code}\n")
    head = [
        f'"""{_docstring()}\n"""\n',
        "from __future__ import annotations\n",
        *(f"import {module}" for module in sorted(modules)),
        *(f"from {module} import {', '.join(sorted(names[module]))}" for module in sorted(names)),
    ]
    return "\n\n".join(["\n".join(head), *sections])


def _docstring() -> str:
    """The package's docstring is read from its source, since `python -OO` drops docstrings."""
    source = (files(verify) / "__init__.py").read_text(encoding="utf-8")
    return (ast.get_docstring(ast.parse(source), clean=False) or "").strip()


@cache
def javascript_verifier() -> str:
    """The text of `verify.js`. It is a classic script, so a page may inline it and start it as a worker."""
    sections = []
    for module in _sources(
        files("thiele.certificate") / "verify_js", "main.js", _JAVASCRIPT_IMPORT
    ):
        source = _JAVASCRIPT_IMPORT.sub("", module)
        source = re.sub(r"^export ", "", source, flags=re.MULTILINE)
        sections.append(f"// ---- {source.removeprefix('// ')}")
    return "\n".join([_JAVASCRIPT_HEAD, '(function () {\n"use strict";\n', *sections, "})();\n"])
