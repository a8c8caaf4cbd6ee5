"""What must be the same for figures simulated at different times or places to be mixed."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

_OURS = ("trialsim", "valuation", "optimizer", "enpv")
NUMERICAL = ("numpy", "scipy", "numba")


def version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


@cache
def engine() -> str:
    """A hash of the source and of the numerical libraries' versions."""
    digest, root = (
        hashlib.sha256(" ".join(map(version, NUMERICAL)).encode()),
        Path(__file__).parents[2],
    )
    for source in sorted(
        (f for name in _OURS for f in (root / name).rglob("*.py")), key=Path.as_posix
    ):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
