import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder that holds `lines/` and `data/`, which are not part of the project."""
    root = os.environ.get("BENDERS_DATA")
    if not root or not Path(root, "lines").is_dir():
        pytest.skip("set BENDERS_DATA to the folder that holds lines/ and data/")
    return Path(root)


@pytest.fixture(params=["gurobi", "scip"])
def solver(request):
    """Each master solver in turn."""
    from benders.solvers import gurobi

    if request.param == "gurobi" and (reason := gurobi.refusal(1, 1)):
        pytest.skip(reason)
    return request.param
