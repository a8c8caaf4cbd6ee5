"""The example studies that `enpv init` copies."""

import re
from pathlib import Path

from enpv.errors import InputError
from enpv.runs.folder import writing
from reports.numbers import listed

DEFAULT_TEMPLATE = "neuropathic-pain"
_NAMED_FILE = re.compile(r"^ +(?:study|file): ([\w.-]+)", re.MULTILINE)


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
    content = known[template].read_bytes()
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        # A portfolio's own files come too, but never in place of a user's.
        for name in _NAMED_FILE.findall(content.decode()):
            if not (path.parent / name).exists():
                (path.parent / name).write_bytes((_examples() / name).read_bytes())
