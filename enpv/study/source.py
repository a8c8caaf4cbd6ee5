"""Where a study's values came from, so that a flaw can be told by file and line."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from enpv.errors import InputError, Mistake
from enpv.study.paths import dotted
from trialsim.spec import Flaw, Location


class StudyText(NamedTuple):
    """A study that came from someone else. It can name no file but those in `files`."""

    text: str
    name: str
    files: Mapping[str, Path]


@dataclass
class Source:
    name: str = field(default="study", compare=False)
    lines: dict[Location, int] = field(default_factory=dict, compare=False)
    overridden: set[Location] = field(default_factory=set, compare=False)
    files: Mapping[str, Path] | None = field(default=None, compare=False)
    encoding_note: str | None = field(default=None, compare=False)

    def locate(self, name: str, location: Location) -> Path:
        """A file or run folder that the study names at `location`."""
        if self.files is None:
            return Path(self.name).parent / name
        if name not in self.files:
            fix = "Attach a file of that name to the study, or give the id of a finished run."
            self.refuse([Flaw(location, f"nothing here is named '{name[:100]}'", fix)])
        return self.files[name]

    def mistake(self, flaw: Flaw) -> Mistake:
        location = flaw.location
        prefixes = [location[:length] for length in range(len(location), -1, -1)]
        source, line = self.name, next((self.lines[p] for p in prefixes if p in self.lines), None)
        if self.overridden.intersection(prefixes):
            source, line = f"{self.name}, as overridden", None
        return Mistake(source, line, dotted(location) or None, flaw.message, flaw.fix)

    def refuse(self, flaws: Iterable[Flaw], earlier: Iterable[Mistake] = ()) -> None:
        """Raise if there is anything to tell."""
        if mistakes := dict.fromkeys([*earlier, *map(self.mistake, flaws)]):
            raise InputError(sorted(mistakes, key=lambda mistake: mistake.line or 0))

    def rename(self, old: Location, new: Location) -> None:
        moved = {new + at[len(old) :]: n for at, n in self.lines.items() if at[: len(old)] == old}
        self.lines.update(moved)
