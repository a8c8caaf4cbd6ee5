"""enpv's packages have common names, so a user's file can be imported in place of one."""

import sys
from collections.abc import Iterable
from importlib.machinery import PathFinder
from pathlib import Path

# A script needs only these, so its own service.py or cli.py does no harm.
LIBRARY = ("trialsim", "valuation", "optimizer", "reports")
EVERY = (*LIBRARY, "service", "cli")
_ROOT = Path(__file__).parents[1]


def _is_ours(name: str, file: Path) -> bool:
    """A copy of the package counts, as when a new model is tried out in one."""
    ours = _ROOT / name / "__init__.py"
    try:
        return file == ours or file.read_bytes() == ours.read_bytes()
    except OSError:
        return False


def _source_of(name: str, in_a_new_process: bool) -> str | None:
    """The file that `import name` gives, found without running it. A plain folder has none."""
    if name in sys.modules and not in_a_new_process:
        return getattr(sys.modules[name], "__file__", None)
    spec = PathFinder.find_spec(name)
    return spec.origin if spec else None


def clashes(names: Iterable[str], in_a_new_process: bool = False) -> list[tuple[str, str, str]]:
    """Each file or folder that hides one of these packages, with the message and the fix."""
    found = []
    for name in names:
        source = _source_of(name, in_a_new_process)
        if source is None or _is_ours(name, file := Path(source)):
            continue
        place = file.parent if file.stem == "__init__" else file
        fix = f"Rename it, for example to my_{place.name}, and start again."
        if "site-packages" in place.parts:
            fix = "Install enpv in a virtual environment that does not have this package."
        found.append((str(place), f"Python imports this in place of enpv's own '{name}'", fix))
    return found


def refuse_clashes(names: Iterable[str]) -> None:
    if found := clashes(names):
        text = "\n".join(f"{place}: {message}.\n  Fix: {fix}" for place, message, fix in found)
        raise ImportError(text, name="enpv", path=found[0][0])


refuse_clashes(LIBRARY)  # `enpv` imports this module first
