"""Runs in processes of their own, for tests to disturb. They are forked from one that has done the imports."""

import importlib
import multiprocessing
import os
import resource
import signal
import sys
import threading
from pathlib import Path

from stauwerk.cli.app import main
from stauwerk.flows.nightly import run_nightly
from stauwerk.flows.runner import run_directly
from stauwerk.store.warehouse import open_warehouse

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["stauwerk.cli.run", "holidays.countries", "pandera.backends.pandas.container", "pytest"])


def start(work, *arguments):
    process = _FORKS.Process(target=work, args=arguments)
    process.start()
    return process


def exit_status(process):
    process.join()
    return process.exitcode


def killed_in(folder, name, after_s):
    """SIGKILL comes this long after the step has begun, or as it ends."""

    def die():
        os.kill(os.getpid(), signal.SIGKILL)

    def run(step, *more):
        if step.func.__name__ != name:
            return run_directly(step, *more)
        threading.Timer(after_s, die).start()
        step()
        return die()

    run_nightly(folder, run=run)


def killed_while_opening(path, after):
    """SIGKILL comes when this function of the store, such as `upgrade.add_readings`, has first returned."""
    module, name = importlib.import_module(f"stauwerk.store.{after.split('.')[0]}"), after.split(".")[1]
    real = getattr(module, name)
    setattr(module, name, lambda *given: (real(*given), os.kill(os.getpid(), signal.SIGKILL)))
    with open_warehouse(path):
        pass


def command(errors: Path, arguments, largest_file=None):
    """Past `largest_file`, a write fails as it does on a full disk."""
    os.dup2(os.open(errors, os.O_WRONLY | os.O_CREAT), 2)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    sys.argv = ["stauwerk", *map(str, arguments)]
    main()
