"""How a server is set up, and its limits."""

import ipaddress
from dataclasses import dataclass, field
from pathlib import Path

from enpv.data.formats import MAX_BYTES
from enpv.errors import InputError
from enpv.runs.workers import worker_count

MAX_UPLOAD_BYTES = MAX_BYTES
MAX_STORED_UPLOAD_BYTES = 2_000_000_000
MAX_REQUEST_BYTES = 1_000_000
MAX_STUDY_CHARACTERS = 200_000
MAX_TRIALS_A_DESIGN = 1_000_000  # a valuation holds them all in memory
_LEAST_TOKEN = 16
_NEW_TOKEN = (
    f"Set ENPV_TOKEN to {_LEAST_TOKEN} or more letters and digits, such as the output of: "
    'python -c "import secrets; print(secrets.token_urlsafe())"'
)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Settings:
    data: Path
    host: str = "127.0.0.1"
    port: int = 8000
    token: str | None = field(default=None, repr=False)
    names: tuple[str, ...] = ()  # host names that users reach it by, beside the machine's own
    jobs: int = 2
    workers: int | None = None
    scheduler: str | None = None
    max_queue: int = 100
    max_trials: int = 20_000_000
    max_hours: float = 12

    def __post_init__(self) -> None:
        worker_count(self.workers)
        token = self.token
        if token is None and (self.names or not is_loopback(self.host)):
            message = "a server that other machines can reach needs a token"
            raise InputError.at("--allow-host" if self.names else "--host", message, _NEW_TOKEN)
        if token is not None and (
            len(token) < _LEAST_TOKEN or not all("!" <= c <= "~" for c in token)
        ):
            message = "it is too short, or has spaces or characters beyond ASCII"
            raise InputError.at("the token", message, _NEW_TOKEN)
