"""The stages that may come before the go/no-go. docs/architecture.md shows how to add one."""

from importlib import import_module

from trialsim.setting import Setting
from trialsim.stages.stage import Stage

# In the order in which a programme runs them.
_FILES = (
    "escalation",
    "phase2",
)
STAGES: dict[str, Stage] = {name: import_module(f"{__name__}.{name}").STAGE for name in _FILES}
# The stages that bring a section of their own to the study file, and have no page of their own.
ADDED = tuple(name for name, stage in STAGES.items() if stage.section)


def stages_of(setting: Setting) -> list[Stage]:
    """The study's programme: the stages whose sections it has, in order."""
    return [stage for stage in STAGES.values() if stage.is_in(setting)]


def stage_after(setting: Setting, name: str) -> Stage | None:
    """None if the go/no-go comes next."""
    stages = stages_of(setting)
    return next(iter(stages[stages.index(STAGES[name]) + 1 :]), None)


def months_before(setting: Setting, name: str | None = None) -> float:
    """The planned start of a stage, in months from today. With no name, that of the go/no-go."""
    stages = stages_of(setting)
    earlier = stages if name is None else stages[: stages.index(STAGES[name])]
    return sum(stage.planned(setting).months for stage in earlier)
