"""A valued design's trials on disk, so that other money and thresholds need no simulation.

The file is only a cache: without it, the same trials are simulated again.
"""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from enpv.errors import InputError
from enpv.runs.engine import engine
from enpv.runs.folder import write_whole
from trialsim.readout import Truths
from trialsim.stages.running import Stages

_place: ContextVar[Path | None] = ContextVar("kept trials", default=None)


@contextmanager
def keeping_trials(path: Path) -> Iterator[None]:
    """`value` or `optimize`, run within this, leaves its design's trials at `path`."""
    token = _place.set(path)
    try:
        yield
    finally:
        _place.reset(token)


def is_keeping() -> bool:
    return _place.get() is not None


def keep(stages: Stages) -> None:
    if (path := _place.get()) is None:
        return
    arrays: dict[str, Any] = {"engine": engine(), **stages.arrays()}
    np.savez(content := io.BytesIO(), **arrays)
    with suppress(InputError):
        write_whole(path, content.getvalue())


def kept_stages(path: Path, drawn: Truths) -> Stages | None:
    try:
        with np.load(path, allow_pickle=False) as file:
            if file["engine"] != engine():
                return None
            arrays = {name: file[name] for name in file.files if name != "engine"}
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        return None
    return Stages.from_arrays(drawn, arrays)
