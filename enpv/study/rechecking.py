"""Which of a study's checks across sections need to run again on a variant of it.

A check that passed must pass again while the sections that it read are the same. So each check is
watched once, to learn what it reads, and no check has to declare that.
"""

from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple

from trialsim.spec import Flaw, Spec, check_names

_attributes_read: ContextVar[set[str]] = ContextVar("attributes read")
_WHOLE = "__dict__"  # is read by whatever copies or dumps a study, and so stands for every section


class _Watched(NamedTuple):
    """A study whose checks were watched."""

    kind: type[Spec]
    sections: dict[str, Any]
    reads: dict[str, set[str]]  # by check. One that failed counts as reading the whole study


class Rechecker:
    """Serves a study and all its variants. It is no part of what a study says."""

    def __init__(self) -> None:
        self._watched: _Watched | None = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rechecker)

    def __reduce__(self) -> tuple[Any, ...]:
        return Rechecker, ()

    def flaws(self, variant: Spec, original: Spec) -> list[Flaw]:
        """The findings of the variant's own checks."""
        # The search's own checks are slow, and are not about any one design.
        variant = variant.model_copy(update={"search": None})
        if self._watched is None or self._watched.kind is not type(variant):
            self._watched = _watch(original.model_copy(update={"search": None}))
        _, sections, reads = self._watched
        changed = {key for key, each in vars(variant).items() if each is not sections.get(key)}
        changed.add(_WHOLE)
        due = [name for name, read in reads.items() if not changed.isdisjoint(read)]
        return list(variant.own_flaws(due))


def _watch(study: Spec) -> _Watched:
    kind, reads = type(study), dict[str, set[str]]()
    watched = study.model_copy()
    object.__setattr__(watched, "__class__", _noting_reads(kind))
    for name in check_names(kind):
        _attributes_read.set(reads.setdefault(name, set()))
        if list(watched.own_flaws([name])):
            reads[name].add(_WHOLE)
    return _Watched(kind, vars(study), reads)


@cache
def _noting_reads(kind: type[Spec]) -> type[Spec]:
    def __getattribute__(self: Spec, name: str) -> Any:
        _attributes_read.get(set()).add(name)
        return object.__getattribute__(self, name)

    members = {"__getattribute__": __getattribute__, "__module__": __name__}
    return type(kind.__name__, (kind,), members)
