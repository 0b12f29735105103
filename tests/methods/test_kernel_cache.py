import importlib
import sys

import pytest

CONSTANTS = """\
import numpy as np

FACTOR, OFFSET, UNRELATED = 2, 10, 0
TABLE = np.zeros(2000)
TABLE[1000] = 100


def shifted(x):
    return x + OFFSET
"""
KERNEL = """\
import trial_constants
from trial_constants import FACTOR, shifted

from stauwerk.methods.arrays import compiled

_shifted = compiled(shifted)


@compiled
def kernel(x):
    return _scaled(x) + _shifted(0) + trial_constants.TABLE[1000]


@compiled
def _scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Import the kernel anew, as a new process does, and return its result and whether it came from the cache."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "trial_kernel.py").write_text(KERNEL)

    def call(constants):
        (tmp_path / "trial_constants.py").write_text(constants)
        importlib.invalidate_caches()
        kernel = importlib.import_module("trial_kernel").kernel
        try:
            return kernel(1), bool(kernel.stats.cache_hits)
        finally:
            del sys.modules["trial_kernel"], sys.modules["trial_constants"]

    return call


def test_a_kernel_is_compiled_again_when_anything_that_it_uses_from_another_module_changes(start):
    assert start(CONSTANTS) == (2 + 10 + 100, False)
    assert start(CONSTANTS.replace("2, 10, 0", "3, 10, 0")) == (3 + 10 + 100, False)
    assert start(CONSTANTS.replace("2, 10, 0", "2, 20, 0")) == (2 + 20 + 100, False)
    assert start(CONSTANTS.replace("x + OFFSET", "x - OFFSET")) == (2 - 10 + 100, False)
    assert start(CONSTANTS.replace("= 100\n", "= 200\n")) == (2 + 10 + 200, False)


def test_a_kernel_comes_from_the_cache_after_an_unrelated_change(start):
    start(CONSTANTS)
    assert start("# A comment\n" + CONSTANTS.replace("2, 10, 0", "2, 10, 1")) == (112, True)
