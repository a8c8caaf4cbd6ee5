"""What a stage of a programme is handed, and what it hands on.

A stage's file is imported by `enpv check`, so it imports numba and SciPy only inside `simulate`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from trialsim.estimates import Array
from trialsim.readout import Readout, Truths, Usage
from trialsim.spec import Flaws, Spec

# Is called with the number of programmes that have been simulated so far.
Advance = Callable[[int], None]


class Handed(NamedTuple):
    """What the earlier stages leave to the next. Arrays have one row for each programme."""

    truths: Truths  # only the stage's simulated patients may depend on these, never its decisions
    active: Array  # false if an earlier stage ended the programme
    selected: Array | None  # the latest choice of a dose, as a position among the study's doses
    needs_readout: bool  # whether the go/no-go would read this stage's readout


class StageRun(NamedTuple):
    """One stage of many programmes, with one row for each.

    A stage may simulate the programmes that are no longer active, or skip them: they are charged
    no time and no money either way.
    """

    usage: Usage
    goes_on: Array  # false if this stage ends the programme
    result: Any = None  # a NamedTuple of arrays, of the stage's `result_type`
    selected: Array | None = None  # if the stage chooses a dose for the later ones
    readout: Readout | None = None  # the go/no-go reads the last one that a stage gave
    truths: Truths | None = None  # if the stage changes what is true, as a dosing rule does


class Stage(ABC):
    name: str  # of its file, of its costs (`<name>_costs`) and of its stream of cash
    title: str  # in reports
    # The section that a study has under the stage's name. The built-in stages have none here,
    # because `Setting` and `Trial` hold their sections, under the keys that users know.
    section: type[Spec] | None = None
    result_type: Any = None
    gives_readout: bool = False  # whether it can give the go/no-go a posterior to read

    def is_in(self, setting: Any) -> bool:
        return getattr(setting, self.name, None) is not None

    def flaws(self, setting: Any) -> Flaws:
        """Mistakes that involve both this stage's section and the rest of the study."""
        yield from ()

    def compiled_parts(
        self, setting: Any, truths: Truths, needs_readout: bool
    ) -> Iterable[Callable[..., Any]]:
        """For `enpv warm`: the parts that its simulation, or a decision on real data, can run."""
        return ()

    @abstractmethod
    def planned(self, setting: Any) -> Usage:
        """What the stage uses if it runs to its end, with patients arriving as planned."""

    @abstractmethod
    def simulate(self, setting: Any, handed: Handed, workers: int, advance: Advance) -> StageRun:
        """A programme's random numbers must all derive from its key in `handed.truths.keys`."""
