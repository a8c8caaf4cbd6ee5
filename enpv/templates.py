"""The example studies that `enpv init` copies."""

from pathlib import Path

from enpv.errors import InputError
from enpv.runs.folder import writing
from reports.numbers import listed

DEFAULT_TEMPLATE = "neuropathic-pain"


def _examples() -> Path:
    # A wheel carries them in this package; a checkout has them beside it.
    here = Path(__file__).parent
    return here / "examples" if (here / "examples").is_dir() else here.parent / "examples"


def write_template(template: str, path: Path, overwrite: bool) -> None:
    known = {file.stem: file for file in sorted(_examples().glob("*.yaml"))}
    if template not in known:
        raise InputError.at(
            template, "there is no such template", f"Use {listed(list(known), 'or')}."
        )
    if path.exists() and not overwrite:
        raise InputError.at(
            path, "this file exists", "Choose another name with --out, or add --overwrite."
        )
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(known[template].read_bytes())
