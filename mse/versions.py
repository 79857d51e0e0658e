"""The versions that results depend on."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_NUMERICAL = ("fisheries-mse", "numpy", "scipy", "numba")  # any of these could change a number


@cache
def engine() -> dict[str, str]:
    """Return the packages' versions, and a digest of the source, as installs from git share one version."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return {package: version(package) for package in _NUMERICAL} | {"source": digest.hexdigest()[:16]}


def mismatch(theirs: dict[str, str], ours: dict[str, str]) -> str:
    """Describe how two results of `engine` differ. The text is empty if they are the same."""
    return ", ".join(f"{x} {theirs.get(x)} against {ours[x]} here" for x in ours if theirs.get(x) != ours[x])
