"""The portfolio file."""

from typing import Annotated, ClassVar

from pydantic import Field, JsonValue

from enpv.data.spec import SheetSettings
from enpv.study.file import StudyFile
from enpv.study.what_ifs import WhatIf
from trialsim.spec import (
    Flaw,
    Flaws,
    Label,
    NonNegative,
    Number,
    Probability,
    Real,
    Spec,
    Whole,
    check,
    must_give,
    readable,
)
from valuation.industry.area_name import AreaName
from valuation.tree import Payoff, TreeStage

MAX_ASSETS, MAX_YEARS = 500, 30
AS_PLANNED = "As planned"
_SOURCES = ("study", "run", "stages", "payoffs", "known_after_stage")

FileName = Annotated[str, Field(min_length=1, max_length=4000, pattern=r"^[^\x00]*$")]
ByYear = Annotated[tuple[NonNegative, ...], Field(min_length=1, max_length=MAX_YEARS)]


class Asset(Spec):
    """Give `study`, or `run`, or the `stages` and `payoffs` of a decision tree."""

    alternatives: ClassVar = (_SOURCES[:1], _SOURCES[1:2], _SOURCES[2:])

    name: Label = Field(description="Used in reports and constraints.")
    study: JsonValue = Field(None, description="A study file beside this one, or the study itself.")
    run: FileName | None = Field(
        None,
        description="A run folder. A search's folder offers its best design and some cheaper ones.",
    )
    stages: Annotated[tuple[TreeStage, ...], Field(min_length=1, max_length=50)] | None = Field(
        None, description="A decision tree's stages, in order."
    )
    payoffs: Annotated[tuple[Payoff, ...], Field(min_length=1, max_length=50)] | None = Field(
        None, description="What success may be worth."
    )
    known_after_stage: Annotated[Whole, Field(ge=1)] | None = Field(
        None,
        description="The stage after which a decision tree's payoff is known. Default: the last.",
    )
    area: AreaName | None = Field(
        None, description="The therapeutic area to compare it with. Default: its study's, or all."
    )
    designs: tuple[WhatIf, ...] = Field(
        (), max_length=30, description="Other designs to offer beside the asset's own."
    )
    max_delay_years: Annotated[Whole, Field(ge=0, le=10)] = Field(
        0, description="The asset may start up to this many whole years late."
    )
    loss_per_year: Probability | None = Field(
        None,
        description=(
            "The share of a decision tree's payoff that each year of delay loses. Needed if a "
            "tree may be delayed."
        ),
    )
    mechanism: Label | None = Field(None, description="The name of one of `mechanisms`.")
    must_fund: bool = Field(
        False,
        strict=True,
        description="Whether the asset must be funded, with any one of its options.",
    )
    needs: tuple[Label, ...] = Field(
        (), max_length=50, description="Other assets that must also be funded if this one is."
    )

    @check
    def _one_source(self) -> Flaws:
        if self.study is not None or self.run is not None:
            key = "study" if self.run is None else "run"
            yield from must_give(self, f"an asset with a {key}", (key,), (), _SOURCES)
        else:
            what = "an asset with no study or run"
            yield from must_give(self, what, _SOURCES[2:4], _SOURCES[4:], _SOURCES)

    @check
    def _study_is_a_file_or_a_study(self) -> Flaws:
        study = self.study
        is_file = isinstance(study, str) and 0 < len(study) <= 4000 and "\0" not in study
        if not (study is None or is_file or (study and isinstance(study, dict))):
            yield Flaw(("study",), "this is not the name of a file", "Write it like pain.yaml.")

    @check
    def _designs_have_their_own_names(self) -> Flaws:
        yield from _named_once([AS_PLANNED, *(each.name for each in self.designs)], "designs", -1)


def _named_once(names: list[str], key: str, shift: int = 0) -> Flaws:
    for index, name in enumerate(names):
        if name in names[:index]:
            yield Flaw((key, index + shift, "name"), f"'{name}' is used twice", "Rename one.")


class AssetColumns(Spec):
    """The header of each column, where it is not the key's own name."""

    asset: Label | None = Field(None, description="The asset's name.")
    stage: Label | None = Field(
        None, description="The stage's name. Each stage has one row, in order."
    )
    cost: Label | None = Field(None, description="The stage's cost.")
    duration_years: Label | None = Field(None, description="The stage's duration.")
    success_probability: Label | None = Field(
        None, description="The stage's probability of success, as 0.35 or 35%."
    )
    patients: Label | None = Field(None, description="Optional: the stage's patients.")
    payoff: Label | None = Field(None, description="The asset's payoff, in any of its rows.")
    max_delay_years: Label | None = Field(
        None, description="Optional: how many years the asset may be delayed."
    )
    loss_per_year: Label | None = Field(
        None, description="Optional: the share of the payoff that each year of delay loses."
    )
    mechanism: Label | None = Field(None, description="Optional: the asset's mechanism.")
    must_fund: Label | None = Field(
        None, description="Optional: whether the asset must be funded, as yes or no."
    )
    needs: Label | None = Field(
        None, description="Optional: one other asset that must also be funded."
    )


class AssetList(SheetSettings):
    """Decision trees from a CSV, TSV or xlsx file."""

    file: FileName = Field(description="The file's path, relative to the portfolio file.")
    columns: AssetColumns = Field(
        default_factory=AssetColumns, description="The headers of the file's columns."
    )
    keep_order: bool = Field(
        False, strict=True, description="Take stages as listed, even with Phase 3 before Phase 2."
    )


class Mechanism(Spec):
    """Assets that tend to succeed or fail together."""

    name: Label = Field(description="The name that assets give as their `mechanism`.")
    correlation: Probability = Field(
        description=(
            "The latent correlation of the assets' outcomes: 0 is independent, and 1 is fully in "
            "step."
        )
    )


class Launches(Spec):
    """A floor on the expected number of launches."""

    by_year: Real = Field(gt=0, le=100, description="Years from today.")
    at_least: NonNegative = Field(
        description="The lowest expected number of launches, which need not be a whole number."
    )


class Cvar(Spec):
    """A floor on the conditional value at risk (CVaR), the mean NPV of the worst outcomes."""

    tail: Real = Field(
        0.05, ge=0.01, le=0.5, description="The share of all outcomes that count as the worst."
    )
    at_least: Number = Field(description="The floor, as an NPV. Write a loss as a negative number.")


class Portfolio(Spec):
    """Assets that share budgets."""

    unit: Label = Field(
        "$M", description="The unit of all money. Every study must use the same unit."
    )
    discount_rate: Probability = Field(
        description="The yearly discount rate. It replaces each asset's own."
    )
    budgets: ByYear = Field(
        description="The limit on expected spending on trials, for each year from today."
    )
    assets: tuple[Asset, ...] = Field(
        (), max_length=MAX_ASSETS, description="The assets that may be funded."
    )
    asset_list: AssetList | None = Field(None, description="More assets, from a spreadsheet.")
    patients: ByYear | None = Field(None, description="Limits on expected patients, by year.")
    either_or: tuple[Annotated[tuple[Label, ...], Field(min_length=2)], ...] = Field(
        (), max_length=MAX_ASSETS, description="Groups of assets, of which at most one is funded."
    )
    launches: tuple[Launches, ...] = Field(
        (),
        max_length=MAX_YEARS,
        description="The lowest expected number of launches by given dates.",
    )
    mechanisms: tuple[Mechanism, ...] = Field(
        (),
        max_length=MAX_ASSETS,
        description="Groups of assets that tend to succeed or fail together.",
    )
    overrun_chance: Annotated[Real, Field(ge=0.001, le=0.99)] | None = Field(
        None, description="A limit on the chance of exceeding the budget, in each year."
    )
    cvar: Cvar | None = Field(None, description="A floor on the conditional value at risk (CVaR).")
    gap: Annotated[Real, Field(ge=0, le=0.5)] | None = Field(
        None,
        description=(
            "The optimality gap at which the solver may stop. Default: 0, or 0.001 with over 100 "
            "options."
        ),
    )

    @check
    def _has_assets(self) -> Flaws:
        if not (self.assets or self.asset_list):
            yield Flaw(("assets",), "there are no assets", "Add assets, or an asset_list.")

    @check
    def _names_are_used_once(self) -> Flaws:
        for key in ("assets", "mechanisms"):
            with readable():
                yield from _named_once([each.name for each in getattr(self, key)], key)

    @check
    def _names_are_known(self) -> Flaws:
        """With an asset list, the names can be checked only once that file has been read."""
        names = [] if self.asset_list else [asset.name for asset in self.assets]
        uses = [(("assets", n, "needs"), each.needs) for n, each in enumerate(self.assets)]
        for place, used in [*uses, *((("either_or", n), g) for n, g in enumerate(self.either_or))]:
            for name in (name for name in used if names and name not in names):
                fix = f"Use a name such as: {', '.join(names[:12])}."
                yield Flaw(place, f"no asset is named '{name}'", fix)

    @check
    def _groups_name_each_asset_once(self) -> Flaws:
        for index, group in enumerate(self.either_or):
            if len(set(group)) < len(group):
                yield Flaw(("either_or", index), "an asset is named twice", "Name different ones.")

    @check
    def _mechanisms_are_known(self) -> Flaws:
        for index, asset in enumerate(self.assets):
            if asset.mechanism not in (None, *(each.name for each in self.mechanisms)):
                yield Flaw(
                    ("assets", index, "mechanism"),
                    f"no mechanism is named '{asset.mechanism}'",
                    "Add it to portfolio.mechanisms, with its correlation.",
                )

    @property
    def years(self) -> int:
        return max(len(self.budgets), len(self.patients or ()))


class PortfolioSimulation(Spec):
    """How much to simulate."""

    trials: Annotated[Whole, Field(ge=10, le=200_000)] = Field(
        10_000, description="The number of simulated trials for each design of each study."
    )
    draws: Annotated[Whole, Field(ge=100, le=1_000_000)] = Field(
        100_000, description="The number of simulated futures of the chosen portfolio."
    )
    seed: Annotated[Whole, Field(ge=0, lt=10**18)] = Field(
        1, description="The random seed. It replaces each study's own."
    )


class PortfolioFile(StudyFile):
    """A file for `enpv portfolio`."""

    portfolio: Portfolio = Field(description="The assets, budgets and constraints.")
    simulation: PortfolioSimulation = Field(
        default_factory=PortfolioSimulation, description="Trials, draws and seed."
    )

    @check
    def _has_no_scenarios(self) -> Flaws:
        yield from must_give(self, "a portfolio", (), (), ("scenarios",))
