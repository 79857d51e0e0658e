"""The versions that results depend on."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_NUMERICAL = ("fisheries-mse", "numpy", "scipy", "numba")  # any of these could change a number


@cache
def engine() -> dict[str, str]:
    """Installs from git share a number, so the source has a digest."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return {package: version(package) for package in _NUMERICAL} | {"source": digest.hexdigest()[:16]}


def mismatch(theirs: dict[str, str], ours: dict[str, str]) -> str:
    """How two engines differ, in words. Empty if they do not."""
    return ", ".join(f"{x} {theirs.get(x)} against {ours[x]} here" for x in ours if theirs.get(x) != ours[x])
