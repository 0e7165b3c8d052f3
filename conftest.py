import os
import signal
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def signals():
    """Let each test hear Ctrl-C, and undo what it does to the handlers.

    A shell starts a background job with SIGINT ignored. A command that takes itself for the whole
    process ends by ignoring the signals that stop it, and child processes would inherit that.
    """
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before = {number: signal.getsignal(number) for number in numbers}
    signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


def pytest_runtest_setup(item):
    from benders import registry

    for mark in item.iter_markers("model"):
        if not registry.knows(mark.args[0]):
            pytest.skip(f"there is no model {mark.args[0]}")


@pytest.fixture(scope="session")
def shared():
    """The public data in `lines/` and `data/`, which is not part of the project."""
    root = os.environ.get("BENDERS_DATA")
    if not root or not Path(root, "lines").is_dir():
        pytest.skip("needs public data in BENDERS_DATA: see docs/testing.md")
    return Path(root)


@pytest.fixture(params=["gurobi", "scip"])
def solver(request):
    """Each master solver in turn."""
    from benders.solvers import gurobi

    if request.param == "gurobi" and (reason := gurobi.refusal(1, 1)):
        pytest.skip(reason)
    return request.param
