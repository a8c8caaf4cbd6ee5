"""From a file or mapping to a valid study, or to all of its mistakes at once."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from enpv.errors import InputError, Mistake
from enpv.funding.spec import PortfolioFile
from enpv.study.file import FORMAT, StudyFile, TreeStudy
from enpv.study.functions import (
    Function,
    Functions,
    attach_functions,
    functions_for,
    idle_dimensions,
    name_functions,
    remove_replaced_settings,
)
from enpv.study.in_place import Lifted, put_back
from enpv.study.messages import flaws_in, location_of
from enpv.study.paths import BadPath, assign, fields_of, likely_meant, plain, spec_at
from enpv.study.source import Source, StudyText
from enpv.study.space_checks import DESIGN_SECTIONS, POLICY_SECTIONS, grid_of
from enpv.study.spec import PHASE2_SECTIONS, BaseStudy, DirectStudy, Study, kind_of_study
from enpv.study.uncertain_checks import uncertain_flaws
from enpv.study.yaml_reader import parse_yaml
from enpv.text_files import read_text
from trialsim.spec import Flaw, Flaws

MAX_BYTES = 1_000_000
_RENAMING_ROUNDS = 4
_MOST_RENAMED = 100

StudyLike = StudyFile | StudyText | Mapping[str, Any] | str | os.PathLike[str]


def load_study(
    study: StudyLike,
    overrides: Mapping[str, Any] | None = None,
    *,
    analysis: Function | None = None,
    interim_rule: Function | None = None,
    decision_rule: Function | None = None,
    revenue: Function | None = None,
) -> Any:
    """Read and check a study, a decision tree or a portfolio.

    Parameters
    ----------
    study : path, mapping or study
        A file, a mapping of the same form, or a study that was loaded before.
    overrides : mapping, optional
        Values to set by dotted path, such as ``{"design.patients": 240}``. None removes a key.
    analysis : callable, optional
        Your own analysis of Phase 2's data, in place of the study's model.
    interim_rule : callable, optional
        Your own rule for stopping at an interim analysis, in place of the study's futility and
        success rules.
    decision_rule : callable, optional
        Your own go/no-go, in place of the study's `decision.rule`.
    revenue : callable, optional
        Your own fifth-year revenue, in place of the market's table. docs/own-python.md says what
        each of these functions is given and must return.

    Returns
    -------
    study
        The study, which cannot be changed and which every command takes. Its sections are
        attributes. It keeps any functions that it was given.

    Raises
    ------
    InputError
        If anything is wrong. It lists every mistake, each with its line and its fix.

    Examples
    --------
    >>> _ = enpv.init(out="pain.yaml")
    >>> study = enpv.load_study("pain.yaml", {"design.patients": 240})
    >>> study.design.patients
    240
    """
    return loaded_with(
        study, overrides or {}, Functions(analysis, interim_rule, decision_rule, revenue)
    )


def loaded_with(study: StudyLike, overrides: Mapping[str, Any], given: Functions) -> Any:
    mistakes: list[Mistake] = []
    functions = functions_for(study, given, overrides)
    if isinstance(study, StudyFile):
        data = put_back(type(study), plain(study))
        source = replace(study._source, lines={}, overridden=set())
    elif isinstance(study, Mapping):
        data, source = _copied(study), Source()
    else:
        if isinstance(study, StudyText):
            text, source = study.text, Source(study.name, files=study.files)
        else:
            text, note = read_text(Path(study), MAX_BYTES)
            source = Source(str(study), encoding_note=note)
        parsed = parse_yaml(text, source.name)
        data, mistakes, source.lines = parsed.data, parsed.mistakes, parsed.lines
    _refuse_other_formats(data, source)
    root = widest_kind(data)
    remove_replaced_settings(data, functions)
    for path, value in overrides.items():
        if root is TreeStudy and path.startswith("simulation."):
            continue  # --seed and --trials have nothing to act on
        try:
            source.overridden.add(assign(root, data, path, _copied(value)))
        except BadPath as error:
            mistakes.append(Mistake("override", None, path, error.message, error.fix))
    flaws = list(_mend_misspellings(root, data, source))
    lifted = Lifted(root, data)
    if (kind := kind_of_study(data) if root is Study else root) is DirectStudy:
        data = {key: section for key, section in data.items() if key not in PHASE2_SECTIONS}
    name_functions(data, kind, functions)
    try:
        loaded = kind.model_validate(data)
    except ValidationError as error:
        flaws += flaws_in(error, kind)
        loaded = kind.salvage(data)
    source.refuse(lifted.placed([*flaws, *loaded.flaws()]), mistakes)
    attach_functions(loaded, functions)
    source.refuse(lifted.placed(list(uncertain_flaws(loaded))))
    # Only a search is harmed by an idle dimension, and it refuses one in its own words.
    if isinstance(loaded, BaseStudy) and not any(idle_dimensions(loaded)):
        source.refuse(_emptiness(loaded))
    loaded._source = source
    return loaded


def widest_kind(data: Mapping[str, Any]) -> type[StudyFile]:
    """That these data can be, since an override may add or remove Phase 2."""
    return PortfolioFile if "portfolio" in data else TreeStudy if "tree" in data else Study


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    """From `path=value` texts, with each value read as YAML."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        path, equals, text = (part.strip() for part in setting.partition("="))
        if not (path and equals and text):
            raise InputError.at(
                f"--set {setting}",
                "expected PATH=VALUE",
                "Write it like --set design.patients=240. The value null removes a field.",
            )
        overrides.pop(path, None)  # so that settings act in the order given
        parsed = parse_yaml(text, f"--set {path}")
        if "#" in text[parsed.spans.get((), (0, 0))[1] :]:
            fix = "Put the value in quotes, as in --set \"name='Trial #2'\"."
            raise InputError.at(f"--set {path}", "all from the # on would be lost", fix)
        overrides[path] = parsed.data
    return overrides


def _copied(value: Any) -> Any:
    """As plain data, with numpy's numbers and arrays turned into Python's."""

    def convert(item: Any) -> Any:
        if isinstance(item, Mapping):
            return dict(item)
        return item.tolist() if hasattr(item, "tolist") else str(item)

    return json.loads(json.dumps(value, default=convert))


def _refuse_other_formats(data: Any, source: Source) -> None:
    if not isinstance(data, dict):
        message = "the file is empty" if data is None else "this is not a study"
        raise InputError.at(source.name, message, "`enpv init` writes one to start from.", 1)
    version = data.get("format")
    if isinstance(version, int) and version > FORMAT:
        message = f"this study has format {version}, and this enpv reads up to {FORMAT}"
        source.refuse([Flaw(("format",), message, "Install a newer enpv.")])


def _mend_misspellings(root: type[StudyFile], data: dict[str, Any], source: Source) -> Flaws:
    """Report each misspelt key and put it right, so that it neither hides nor causes an error."""
    for _ in range(_RENAMING_ROUNDS):
        try:
            root.model_validate(data)
            return
        except ValidationError as error:
            unknown = [location_of(e) for e in error.errors() if e["type"] == "extra_forbidden"]
        for location in unknown[:_MOST_RENAMED]:
            section, key, node = spec_at(root, location[:-1]), str(location[-1]), data
            for part in location[:-1]:
                node = node[part]  # type: ignore[index]
            meant = likely_meant(key, fields_of(section)) if section else None
            if meant and meant not in node:
                yield Flaw(location, "unknown key", f"Did you mean {meant}?")
                node[meant] = node.pop(key)
                source.rename(location, (*location[:-1], meant))


def _emptiness(study: BaseStudy) -> Flaws:
    """Values that are each allowed may still make no valid design together."""
    for sections in (DESIGN_SECTIONS, POLICY_SECTIONS) if study.search else ():
        assert study.search is not None
        example = None
        for point in grid_of(study.search, sections).survey():
            _, flaws = study.varied(point)
            if not flaws:
                break
            example = example or flaws[0]
        else:
            assert example is not None
            mistake = Source().mistake(example)
            yield Flaw(
                ("search", "space"),
                f"the search space is empty: no design in it is valid (in one, {mistake.field}: "
                f"{mistake.message})",
                f"Widen the space, or mend that field. {mistake.fix}",
            )
