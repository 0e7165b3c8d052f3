import os
import signal
import zlib
from collections import defaultdict
from pathlib import Path

import pytest

SAMPLE = 8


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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Of a test with many cases, all but a sample are `slow`. The release's pins all stay.

    The manual's other pages are `long`, so that CI runs every example.
    """
    cases = defaultdict(list)
    for item in items:
        if (
            "tests" in item.path.parts
            and "release" not in item.path.parts
            and not item.get_closest_marker("slow")
        ):
            cases[item.nodeid.partition("[")[0]].append(item)
    for own in cases.values():
        size = 2 if own[0].get_closest_marker("costly") else SAMPLE
        for item in sorted(own, key=lambda item: zlib.crc32(item.name.encode()))[size:]:
            item.add_marker(pytest.mark.long if item.path.name == "test_docs.py" else pytest.mark.slow)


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
