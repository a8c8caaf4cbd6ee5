"""Fill the cache of machine code ahead of time, for `enpv warm`."""

import json
from collections.abc import Iterator, Sequence
from itertools import islice, product
from pathlib import Path
from typing import Any, NamedTuple

from enpv.errors import InputError
from enpv.funding.plans import planned
from enpv.funding.spec import PortfolioFile
from enpv.runs.progress import Progress, silent, telling_of_compiling
from enpv.runs.workers import worker_count
from enpv.study.changing import changed
from enpv.study.file import StudyFile
from enpv.study.loading import StudyLike, load_study
from enpv.study.spec import BaseStudy
from enpv.templates import templates
from trialsim.compiled import PLAIN_PYTHON, cache, keep_on_disk
from trialsim.warming import parts_of

# The sections whose settings can choose other machine code. Numbers never do.
_CHOOSING = ("analysis", "escalation", "endpoint")
_MOST_COMBINATIONS = 256
_MCP_MOD = {"model": "mcp_mod", "mcp_mod": {"candidates": [{"model": "linear"}]}}
_EDX = {"effective_dose": {"fraction": 0.5}}
_ITP = {"analysis.unfinished": "itp", "analysis.itp": {"rate_per_month": {"mean": 0, "sd": 1}}}
_TIMELINE = {"setup_months": 1, "patients_per_month": 1, "window_months": 1}
_ESCALATION = {"kind": "three_plus_three", "patients": 18, "timeline": _TIMELINE}
# Changes to the examples, so that with their searches they use every built-in part.
_OTHER_MODELS: list[tuple[str, dict[str, Any]]] = [
    ("neuropathic-pain", _ITP),
    ("neuropathic-pain", {"analysis": _MCP_MOD | _EDX}),
    ("neuropathic-pain", {"analysis": {"function_name": "any"}}),
    ("neuropathic-pain", {"escalation": _ESCALATION}),
    ("delayed-binary", {"analysis": _MCP_MOD | _EDX}),
]


class Warmed(NamedTuple):
    folder: Path
    parts: int
    compiled: int  # the rest were there already

    def to_json(self) -> str:
        result = {"parts": self.parts}
        run = {"command": "warm", "cache": str(self.folder), "compiled": self.compiled}
        return json.dumps({"result": result, "run": run}, indent=2)

    def __str__(self) -> str:
        if not self.parts:
            return "There is nothing to compile, since no trial is simulated."
        done = f"All {self.parts} parts were compiled already."
        if self.compiled:
            rest = " The rest were compiled already." * (self.compiled < self.parts)
            done = f"Compiled {self.compiled} of {self.parts} parts.{rest}"
        return f"{done}\nCache: {self.folder}"


@telling_of_compiling
def warm(
    studies: Sequence[StudyLike], workers: int | None = None, *, progress: Progress = silent
) -> Warmed:
    """Compile what those studies need in any command or, with none, all that is built in."""
    cores = worker_count(workers)
    if PLAIN_PYTHON:
        raise InputError.at("NUMBA_DISABLE_JIT", "nothing is compiled while it is set", "Unset it.")
    files = [load_study(each) for each in studies] or list(_built_in())
    every = [variant for file in files for study in _studies_in(file) for variant in _all(study)]
    parts = [part for study in every for part in parts_of(study, bool(study.decision))]
    try:
        return Warmed(cache.folder(), *keep_on_disk(parts, cores))
    except OSError as error:
        raise InputError.at(
            cache.folder().parent,
            f"cannot keep compiled code here ({error.strerror})",
            "Check its permissions and free space, or set ENPV_CACHE_DIR to another folder.",
        ) from None


def _built_in() -> Iterator[StudyFile]:
    examples = {name: load_study(path) for name, path in templates().items()}
    yield from (each for each in examples.values() if isinstance(each, BaseStudy))
    for name, changes in _OTHER_MODELS:
        yield load_study(examples[name], {**changes, "search": None, "scenarios": None})


def _studies_in(file: StudyFile) -> list[BaseStudy]:
    files = [file]
    if isinstance(file, PortfolioFile):
        files = [plan.study for options in planned(file)[1] for plan in options if not plan.delay]
    return [each for each in files if isinstance(each, BaseStudy)]


def _all(study: BaseStudy) -> Iterator[BaseStudy]:
    """The study with each choice of models that its search can make, and under each what-if."""
    choices = {
        path: dimension.values
        for path, dimension in (study.search.space if study.search else {}).items()
        if path.startswith(_CHOOSING)
        and not all(isinstance(value, int | float) for value in dimension.values)
    }
    combinations = islice(product(*choices.values()), _MOST_COMBINATIONS) if choices else ()
    varied = (study.varied(dict(zip(choices, each, strict=True))) for each in combinations)
    what_ifs = [
        each
        for each in (study.scenarios.what_ifs if study.scenarios else ())
        if any(path.startswith(_CHOOSING) for path in each.set)
    ]
    for design in [study, *(each for each, flaws in varied if not flaws)]:
        yield design
        yield from (each for each, flaws in (changed(design, w) for w in what_ifs) if not flaws)
