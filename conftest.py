import os
import signal
from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def ctrl_c():
    """A shell starts a background job with SIGINT ignored, and so would be every Ctrl-C that a test sends."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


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
