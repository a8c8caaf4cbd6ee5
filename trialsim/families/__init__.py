"""The kinds of endpoint. docs/architecture.md shows how to add one."""

from importlib import import_module

from trialsim.families.family import Family

_FOLDERS = (
    "continuous",
    "binary",
)
FAMILIES: dict[str, Family] = {
    name: import_module(f"{__name__}.{name}").FAMILY for name in _FOLDERS
}
