import gc
import os
import shutil
from pathlib import Path

import pytest

import mse
from mse.parallel import RARE_COLLECTIONS

gc.set_threshold(RARE_COLLECTIONS)

SHARED = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the real stocks and other programs' answers are not in ../shared/data")
    return SHARED


@pytest.fixture
def stored(tmp_path):
    """A copy of the results of format 1."""
    return shutil.copytree(Path(__file__).parent / "formats" / "1", tmp_path / "stored")


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    """The first two test processes compile different kernels, and find the others' in the cache."""
    shares = {"gw0": ["adapt", "xsa"], "gw1": ["laurec-shepherd", "sam"]}
    for method in shares.get(os.environ.get("PYTEST_XDIST_WORKER"), []):
        mse.assess("synthetic-stock", overrides={"assessment.method": method})


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name in ("validation", "integration"):
            item.add_marker(pytest.mark.slow)
