"""Run a programme's stages one after the other, on the same true values."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from trialsim.estimates import Array
from trialsim.readout import Escalated, Readout, Truths, Usage
from trialsim.setting import Setting
from trialsim.stages import STAGES, stages_of
from trialsim.stages.stage import Advance, Handed, StageRun


class Stages(NamedTuple):
    """Many simulated programmes, up to the go/no-go."""

    drawn: Truths
    truths: Truths  # as the last stage left them, since a dosing rule changes what is true
    runs: dict[str, StageRun]  # by the stages' names, in order

    @property
    def usage(self) -> dict[str, Usage]:
        return {name: run.usage for name, run in self.runs.items()}

    @property
    def escalated(self) -> Escalated | None:
        return self.runs["escalation"].result if "escalation" in self.runs else None

    def selected_before(self, name: str) -> Array | None:
        """The dose that each programme handed to a stage, if an earlier stage chose one."""
        earlier = list(self.runs.values())[: list(self.runs).index(name)]
        return next((run.selected for run in earlier[::-1] if run.selected is not None), None)

    @property
    def readout(self) -> Readout | None:
        """What the go/no-go reads: the last readout, and what any later stage did after it."""
        readout = None
        for run in self.runs.values():
            if run.readout is not None:
                readout = run.readout
            elif readout is not None:
                months, signal = readout.months + run.usage.months, readout.signal & run.goes_on
                readout = readout._replace(months=months, signal=signal)
        return readout

    def arrays(self) -> dict[str, Array]:
        """All that was simulated, by dotted name, to be stored or sent to another machine."""
        drawn, truths = vars(self.drawn), vars(self.truths).items()
        arrays = {f"truths.changed.{key}": each for key, each in truths if each is not drawn[key]}
        for name, run in self.runs.items():
            arrays[f"{name}.run.goes_on"] = run.goes_on
            if run.selected is not None:
                arrays[f"{name}.run.selected"] = run.selected
            for part in ("usage", "result", "readout"):
                fields = {} if (whole := getattr(run, part)) is None else whole._asdict()
                arrays |= {f"{name}.{part}.{key}": each for key, each in fields.items()}
        return arrays

    @classmethod
    def from_arrays(cls, drawn: Truths, arrays: Mapping[str, Array]) -> "Stages":
        owners: dict[str, dict[str, dict[str, Any]]] = {}
        for path, array in arrays.items():
            owner, part, key = path.split(".")
            owners.setdefault(owner, {}).setdefault(part, {})[key] = array
        truths = replace(drawn, **owners.pop("truths", {}).get("changed", {}))
        runs = {
            name: StageRun(
                usage=Usage(**parts["usage"]),
                goes_on=parts["run"]["goes_on"],
                selected=parts["run"].get("selected"),
                result=STAGES[name].result_type(**parts["result"]) if "result" in parts else None,
                readout=Readout(**parts["readout"]) if "readout" in parts else None,
            )
            for name, parts in owners.items()
        }
        return cls(drawn, truths, runs)

    def only(self, rows: Array) -> "Stages":
        """Some of the programmes, in one stratum."""
        arrays = {
            path: array if path.endswith(".readout.arms") else array[rows]
            for path, array in self.arrays().items()
        }
        return Stages.from_arrays(self.drawn.only(rows), arrays)

    @classmethod
    def joined(cls, drawn: Truths, parts: list[dict[str, Array]]) -> "Stages":
        """From the `arrays` of consecutive runs of the programmes in `drawn`."""
        arrays = dict(parts[0])
        for path in arrays:
            if not path.endswith(".readout.arms"):  # the only array that is not by programme
                arrays[path] = np.concatenate([part[path] for part in parts])
        return cls.from_arrays(drawn, arrays)


def run_stages(
    setting: Setting, truths: Truths, workers: int, decides: bool, advance: Advance | None = None
) -> Stages:
    """`decides` says whether a go/no-go follows. `advance` counts the stages as equal work."""
    stages, trials, runs = stages_of(setting), len(truths.keys), {}
    handed, start = Handed(truths, np.ones(trials, np.bool_), None, False), np.zeros(trials)

    def advance_within(finished: int, done: int) -> None:
        if advance:
            advance((finished * trials + done) // len(stages))

    for index, stage in enumerate(stages):
        is_read = decides and not any(later.gives_readout for later in stages[index + 1 :])
        handed = handed._replace(needs_readout=is_read)
        run = stage.simulate(setting, handed, workers, partial(advance_within, index))
        runs[stage.name] = run = _in_the_programme(run, handed.active, start)
        start = start + run.usage.months
        selected = handed.selected if run.selected is None else run.selected
        handed = Handed(run.truths or handed.truths, run.goes_on, selected, False)
    return Stages(truths, handed.truths, runs)


def _in_the_programme(run: StageRun, active: Array, start: Array) -> StageRun:
    """A programme that had ended uses nothing, and a readout is dated from today."""
    held = active & run.usage.held
    usage = Usage(*(held * each for each in run.usage))
    readout = run.readout
    if readout is not None:
        readout = readout._replace(months=start + usage.months, signal=readout.signal & active)
    return run._replace(usage=usage, goes_on=held & run.goes_on, readout=readout)
