"""Room on the disk that is held back, so that a server whose disk is full can still be tidied."""

import os
from contextlib import suppress
from pathlib import Path

RESERVE_BYTES = 512 * 1024


class Reserve:
    def __init__(self, path: Path) -> None:
        self._path = path

    def release(self) -> None:
        with suppress(OSError):
            os.truncate(self._path, 0)

    def refill(self) -> bool:
        """Take back as much of it as fits, and say whether that is all of it."""
        try:
            with self._path.open("ab") as file:
                # Random bytes, since a file system may store zeros in no room at all.
                file.write(os.urandom(max(RESERVE_BYTES - file.tell(), 0)))
        except OSError:
            return False
        return True
