import shutil
from pathlib import Path

import pytest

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
