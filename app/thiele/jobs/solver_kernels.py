"""Getting a solver process its compiled kernels, without making a run wait for all of them."""

import logging
import subprocess
import sys
import threading
from pathlib import Path

from thiele.base import compiling, kernels
from thiele.library.electing import load_common_kernels

log = logging.getLogger("thiele.solver")

_LONGEST_WAIT = 600
"""The longest wait, in seconds, for another solver process's compiler.

Compiling every kernel takes about one minute, and several minutes on a slow, busy machine.
"""


def prepare_kernels() -> None:
    """Load the common kernels. If they are not on the disk, have all compiled in the background."""
    try:
        with compiling.only_loading():
            load_common_kernels()
    except compiling.NotCompiled as missing:
        # With no folder to save kernels in, a background compiler could not hand them over.
        if missing.folder is not None:
            kernels.expect_compiled(soon=True)
            threading.Thread(target=_have_compiled, args=(missing.folder,), daemon=True).start()


def _have_compiled(folder: Path) -> None:
    """Compile all kernels in a separate process, since a thread would compete with runs for the interpreter.

    Solver processes take turns, so all but the first find nothing left to compile.
    """
    line = [sys.executable, "-P", "-m", "thiele.jobs.compiler_main"]
    try:
        with (
            compiling.alone_in(folder, "all-kernels", _LONGEST_WAIT),
            subprocess.Popen(line, stdin=subprocess.PIPE) as compiler,
        ):
            compiler.wait()
    except OSError as error:
        log.warning("the solver could not be compiled in the background: %s", error)
    finally:
        kernels.expect_compiled(soon=False)
