"""The example studies that `enpv init` copies."""

import re
from pathlib import Path

from enpv.errors import InputError
from enpv.runs.folder import write_whole, writing
from reports.numbers import listed

DEFAULT_TEMPLATE = "neuropathic-pain"
_NAMED_FILE = re.compile(r"^ +(?:study|file): ([\w.-]+)", re.MULTILINE)


def _examples() -> Path:
    # A wheel carries them in this package; a checkout has them beside it.
    here = Path(__file__).parent
    return here / "examples" if (here / "examples").is_dir() else here.parent / "examples"


def templates() -> dict[str, Path]:
    return {file.stem: file for file in sorted(_examples().glob("*.yaml"))}


def files_of(template_text: str) -> dict[str, Path]:
    """The other examples that a template names."""
    return {name: _examples() / name for name in _NAMED_FILE.findall(template_text)}


def write_study(content: bytes, path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise InputError.at(
            path, "this file exists", "Choose another name with --out, or add --overwrite."
        )
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)


def write_template(template: str, path: Path, overwrite: bool) -> None:
    known = templates()
    if template not in known:
        raise InputError.at(
            template, "there is no such template", f"Use {listed(list(known), 'or')}."
        )
    content = known[template].read_bytes()
    write_study(content, path, overwrite)
    with writing(path):
        # A portfolio's own files come too, but never in place of a user's.
        for name, file in files_of(content.decode()).items():
            if not (path.parent / name).exists():
                write_whole(path.parent / name, file.read_bytes())
