"""A study's chances, durations and costs beside those published for its therapeutic area."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reports.document import Block, Cell, Paragraph, Points, Section, Table
from reports.numbers import Shown, chance, listed, money, number, some_of
from reports.results.commands import CommandResult, benchmarks_in
from reports.results.portfolio import AssetBenchmarks
from reports.shell import command_line
from trialsim.estimates import Estimate, estimate, scaled
from valuation.industry.areas import ALL_AREAS, AREAS
from valuation.industry.comparison import FAR_FACTORS, FAR_POINTS, benchmark, is_far_apart
from valuation.industry.published import SOURCES, published
from valuation.industry.results import Benchmarks, Comparison, InertMatch, Measure, Phase

_TITLE = "Against industry benchmarks"
_PHASES: dict[Phase, str] = {
    "phase1": "Phase 1",
    "phase2": "Phase 2",
    "phase1_and_2": "Phases 1 and 2",
    "phase3": "Phase 3",
    "review": "Review",
}
_TRANSITIONS: dict[Phase, str] = {
    "phase1": "Phase 1 to 2",
    "phase2": "Phase 2 to 3",
    "phase1_and_2": "Phase 1 to 3",
    "phase3": "Phase 3 to filing",
    "review": "Filing to approval",
}
_WORDS: dict[Measure, str] = {
    "months": "duration",
    "cost_per_patient": "cost per patient",
    "cost_per_trial": "cost per trial",
}
_TABLES: dict[Measure, str] = {
    "success_rate": "success_rates",
    "months": "durations",
    "cost_per_patient": "patient_costs",
    "cost_per_trial": "trial_costs",
}
_RULE = (
    f"Far apart means over {FAR_POINTS} points for a rate, a factor of {FAR_FACTORS['months']:g} "
    f"for a duration or a patient's cost, and a factor of {FAR_FACTORS['cost_per_trial']:g} for a "
    "trial's cost. A benchmark is an average over many drugs, so a gap is not a mistake, but it "
    "needs a reason."
)
_CONVENTIONAL = (
    "The conventional programme tests one dose against placebo in Phase 2, with 80% power at a "
    "one-sided 5% level. If that passes and the dose does not look unsafe, it runs the study's "
    "Phase 3. It stands for the programmes behind the benchmark, so the study's own design may "
    "still do better or worse."
)
_SPLIT = (
    "One weight can match only the two phases together, and Phase 3's own rate is still far from "
    "its benchmark. Review Phase 3's risks first, in phase3.bridge and phase3.safety_failure, and "
    "then solve again."
)
_MOST_OVERRIDES = 12


class BenchmarkBlocks(NamedTuple):
    summary: Sequence[Block] = ()  # for the terminal. Its warnings also go on the first page.
    sections: Sequence[Section] = ()


def benchmark_blocks(typed: CommandResult) -> BenchmarkBlocks:
    if typed[0] == "portfolio":
        return _of_portfolio(typed[1]["benchmarks"] or ())
    found = benchmarks_in(typed)
    if found is None:
        return BenchmarkBlocks()
    warnings = list(_warnings(found))
    if typed[0] == "decide" and typed[1]["decision"]["action"] == "stop":
        warnings = []  # the benchmarks are of programmes that went on
    elif typed[0] == "decide" and warnings:
        warnings[0] += " This trial's data may account for a gap in Phase 3's chance."
    summary: list[Block] = [Paragraph(text, "warning") for text in warnings]
    if not any(row["far_apart"] for row in found["comparisons"]):
        summary += _agreement(found)
    return BenchmarkBlocks(summary, [_section(found)])


def _title(area: str | None) -> str:
    return AREAS[area or ALL_AREAS].title


def _hint(found: Benchmarks) -> str:
    return "" if found["area"] else " Give the study an `area` to compare it with its own."


def _label(row: Comparison) -> str:
    if row["measure"] == "success_rate":
        return _TRANSITIONS[row["phase"]]
    return f"{_PHASES[row['phase']]} {_WORDS[row['measure']]}"


def _shown(measure: Measure, figure: Estimate) -> Shown:
    if measure == "success_rate":
        return chance(figure, 1)
    if measure == "months":
        months = number(figure, 1)
        return months._replace(mean=f"{months.mean} months")
    if measure == "cost_per_patient":
        return money(scaled(figure, 1000), "$k")
    return money(figure, "$M")


def _roughly(measure: Measure, value: float) -> str:
    if measure == "success_rate":
        return f"{value:.0%}"
    return _shown(measure, estimate(float(f"{value:.2g}"))).mean


def _gaps(rows: Sequence[Comparison]) -> list[str]:
    return [
        f"{_label(row).replace('Filing', 'filing').replace('Review', 'review')} is "
        f"{_roughly(row['measure'], row['study']['mean'])} against "
        f"{_roughly(row['measure'], row['benchmark'])}"
        for row in rows
        if row["far_apart"]
    ]


def _warnings(found: Benchmarks) -> Iterator[str]:
    match = found["inert"]
    if gaps := _gaps(found["comparisons"]):
        text = f"This study is far from the benchmarks for {_title(found['area'])}: "
        text += f"{'; '.join(gaps)}.{_hint(found)}"
        if match and match["solved"] and not (match["applied"] or _is_met(match)):
            text += (
                " A conventional programme would succeed as often as usual if the chance that the "
                f"drug is inert were {match['solved']['mean']:.0%}, not {match['given']:.0%}. "
                "`enpv value --match-benchmark` values the study that way."
            )
        yield text
    if match and match["solved"] and match["applied"]:
        yield (
            f"To match the benchmark for {_title(found['area'])}, this run takes the chance that "
            f"the drug is inert to be {chance(match['solved'], 1)}, not {match['given']:.1%}. "
            "Any uncertain input on the curves' weights is set aside. "
            f"{_how_to_set(match)}"
        )


def _is_met(match: InertMatch) -> bool:
    return match["solved"] is not None and abs(match["solved"]["mean"] - match["given"]) < 0.02


def _how_to_set(match: InertMatch) -> str:
    if len(match["overrides"]) > _MOST_OVERRIDES:
        return "The weights to set are in the result's benchmarks.inert.overrides."
    words = [word for p, w in match["overrides"].items() for word in ("--set", f"{p}={w:g}")]
    return f"To keep it, write these weights in the study, or add: {command_line(words)}"


def _agreement(found: Benchmarks) -> list[Block]:
    if not found["comparisons"]:
        return []
    text = f"No figure that was compared is far from the benchmarks for {_title(found['area'])}."
    return [Paragraph(text + _hint(found))]


def _section(found: Benchmarks) -> Section:
    rows, blocks = found["comparisons"], list[Block]()
    if rows:
        cells: list[list[Cell]] = [
            [
                _label(row),
                f"{row['source']}: {row['source_row']}{' *' if row['fell_back'] else ''}",
                _shown(row["measure"], row["study"]),
                _shown(row["measure"], estimate(row["benchmark"])),
                "far apart" if row["far_apart"] else "",
            ]
            for row in rows
        ]
        note = _RULE + _hint(found)
        if any(row["fell_back"] for row in rows):
            note += " * The area's own figure is missing, so that for all areas stands in."
        columns = ["Figure", "Source and its area", "This study", "Benchmark", "Gap"]
        title = f"This study beside the benchmarks for {_title(found['area'])}"
        blocks.append(Table(title, columns, cells, note, text_columns=2))
    blocks += [Paragraph(text, "note") for text in found["not_compared"]]
    if match := found["inert"]:
        blocks += _inert(match, found["area"] or ALL_AREAS)
    if rows:
        blocks.append(Points([*_sources(rows), _second_opinion(found["area"])], "Sources"))
    return Section(_TITLE, blocks)


def _inert(match: InertMatch, area: str) -> list[Block]:
    solved, goes, passes = match["solved"], match["phase2_to_3"], match["phase3_to_filing"]
    if not (solved and goes and passes):
        text = f"No chance that the drug is inert matches the benchmark. {match['why_not']}"
        return [Paragraph(text), Paragraph(_CONVENTIONAL, "note")]
    text = (
        f"In the benchmark, {match['target']:.1%} of drugs that start Phase 2 pass both it and "
        "Phase 3. A conventional programme does so if the chance that this drug is inert is "
        f"{chance(solved, 1)}, where the study gave {match['given']:.1%}. It then passes Phase 2 "
        f"{goes['mean']:.0%} of the time, and {passes['mean']:.0%} of those programmes pass "
        f"Phase 3. {_how_to_set(match)}"
    )
    blocks: list[Block] = [Paragraph(text)]
    if is_far_apart("success_rate", passes["mean"], benchmark(area, "success_rate", "phase3")):
        blocks.append(Paragraph(_SPLIT))
    return [*blocks, Paragraph(_CONVENTIONAL, "note")]


def _sources(rows: Sequence[Comparison]) -> Iterator[str]:
    used = [SOURCES[_TABLES[measure]] for measure in dict.fromkeys(row["measure"] for row in rows)]
    for name in dict.fromkeys(source.name for source in used):
        tables = [source for source in used if source.name == name]
        hand = " These figures are second-hand." if any(t.second_hand for t in tables) else ""
        yield f"{name}: {tables[0].citation}. {' '.join(table.basis for table in tables)}{hand}"


def _second_opinion(area: str | None) -> str:
    other = published(area or ALL_AREAS, "wong_success_rates", "phase2_to_3")
    return (
        f"Benchmarks disagree too. {other.source.name} counts programmes differently, and puts "
        f"Phase 2 to 3 at {other.value:g}% in its row '{other.row}' (second-hand). It is not used "
        "here."
    )


def _of_portfolio(assets: Sequence[AssetBenchmarks]) -> BenchmarkBlocks:
    assets = [asset for asset in assets if asset["comparisons"]]
    if not assets:
        return BenchmarkBlocks()
    rows = [row for asset in assets for row in asset["comparisons"]]
    cells: list[list[Cell]] = [
        [
            asset["asset"],
            _title(asset["area"]),
            "; ".join(_gaps(asset["comparisons"])) or "none",
            f"{len(asset['comparisons'])}",
        ]
        for asset in assets
    ]
    columns = ["Funded asset", "Area", "Far apart: the asset's figure first", "Figures compared"]
    note = f"{_RULE} An asset with no `area` is compared with all areas."
    left_out = list(dict.fromkeys(text for asset in assets for text in asset["not_compared"]))
    blocks: list[Block] = [
        Table("", columns, cells, note, text_columns=3),
        *(Paragraph(text, "note") for text in left_out[:5]),
        Points(list(_sources(rows)), "Sources"),
    ]
    summary: list[Block] = []
    if far := [asset for asset in assets if _gaps(asset["comparisons"])]:
        measures = {row["measure"] for row in rows if row["far_apart"]}
        kinds = {"success_rate": "chances", "months": "durations"}
        what = listed(sorted({kinds.get(measure, "costs") for measure in measures}))
        names = some_of([asset["asset"] for asset in far], 5)
        text = f"Some {what} of these funded assets are far from the industry's: {names}."
        if any(asset["area"] is None for asset in far):
            text += " Give an asset an `area` to compare it with its own."
        summary.append(Paragraph(text, "warning"))
    return BenchmarkBlocks(summary, [Section(_TITLE, blocks)])
