"""The program that compiles every kernel and saves it, while the solver processes answer runs."""

import logging
from contextlib import ExitStack

from thiele.base import logs
from thiele.base.loading import told_once_of_compiling
from thiele.jobs.parent import exit_with_parent
from thiele.library.electing import compile_all_kernels

log = logging.getLogger("thiele.solver")


def main() -> None:
    exit_with_parent()
    logs.configure("info")
    with ExitStack() as afterwards:

        def announce() -> None:
            log.info("compiling the solver in the background; runs are answered meanwhile")
            afterwards.callback(log.info, "compiling has ended")

        with told_once_of_compiling(announce):
            compile_all_kernels()


if __name__ == "__main__":
    main()
