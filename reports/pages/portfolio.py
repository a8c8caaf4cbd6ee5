"""The page for `enpv portfolio`."""

from decimal import ROUND_CEILING, Context

from optimizer.portfolio.results import Change
from reports.charts import portfolio as charts
from reports.charts.parts import MOST_PANELS, panels_height
from reports.document import (
    Block,
    Cell,
    Chart,
    Document,
    Figures,
    Paragraph,
    Points,
    Section,
    Table,
)
from reports.numbers import (
    amount,
    chance,
    in_full,
    listed,
    money,
    number,
    percent,
    plural,
    rough_amount,
)
from reports.pages.alternatives import against
from reports.pages.brief import ALTERNATIVES, brief, fewer_trials, top_assumptions
from reports.pages.money import cash_of, money_section, tornado_chart
from reports.results.portfolio import (
    ChosenPortfolio,
    FundedAsset,
    NoPortfolio,
    OfferedOption,
    Option,
    PortfolioFigures,
)

_MOST_NAMED = 8
_RANKING = "ranking the assets by eNPV per unit of cost, each with its first design on offer"


def _named(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return listed(names if rest < 2 else [*names[:_MOST_NAMED], f"{rest} others"])


def portfolio_page(name: str, result: PortfolioFigures) -> Document:
    if not result["feasible"]:
        return _infeasible(name, result)
    unit, funded = result["unit"], [each for each in result["assets"] if each["funded"]]
    lead = _recommendation(result, funded)
    remedy = "Tighten it a little." if _fewer_draws(result) else "Raise simulation.draws."
    missed = [
        Paragraph(f"{limit} is missed on fresh draws. {remedy}", "warning")
        for limit in result["missed_on_fresh_draws"]
    ]
    alternatives = [_against_ranking(result), _more_budget(result)]
    shown = [
        Paragraph(" ".join([_riskiest_year(result), *_unbudgeted(result), *_margin(result)])),
        *(Paragraph(text, "warning") for text in _near_the_limits(result)),
    ]
    summary: list[Block] = [
        Paragraph(lead, "lead"),
        *missed,
        Figures(
            [
                ("Expected NPV (eNPV)", money(result["enpv"], unit)),
                ("Expected launches", number(result["launches"], 2)),
                ("Chance of a loss", chance(result["npv"]["prob_loss"], 1)),
            ]
        ),
        _choices(result),
        Points(alternatives, ALTERNATIVES),
        *shown,
        Paragraph(_proof(result), "note"),
    ]
    bars, note = result["tornado"], fewer_trials(result, result["trials"])
    sections = [_budgets(result)]
    if funded:
        sections += [
            money_section(result, tornado=tornado_chart(bars, result, note)),
            *_launches(result),
        ]
    return Document(
        name,
        "Recommended portfolio",
        summary,
        [*sections, _options(result)],
        brief(
            lead,
            result,
            alternatives,
            top_assumptions(bars, unit, note),
            shown,
            launch="Chance of any launch",
        ),
        cash_of(result, result["dated_cash"]),
    )


def _infeasible(name: str, result: NoPortfolio) -> Document:
    names, fits = result["conflict"], [each for each in result["frontier"] if each["enpv"]]
    summary: list[Block] = [
        Paragraph("No portfolio meets every constraint.", "lead"),
        Points(
            [f"{each}." for each in names],
            "These cannot all hold" if len(names) > 1 else "This cannot hold",
        ),
    ]
    if not names:
        text = "No portfolio was found within the constraints, although one may exist."
        summary = [Paragraph(text, "lead")]
    summary += map(Paragraph, _margin(result))
    if fits:
        scale = fits[0]["scale"]
        text = f"A portfolio would fit if every year's budget were {scale:g} times as large."
        summary.append(Paragraph(text))
    return Document(name, "No feasible portfolio", summary, [_options(result)])


def _recommendation(result: ChosenPortfolio, funded: list[FundedAsset]) -> str:
    if not funded and result["gap"]:
        return "Fund nothing: no asset was found that both pays and clearly fits the constraints."
    if not funded:
        return "Fund nothing: no asset both pays and fits the constraints."
    now, later = (
        [each["asset"] for each in funded if bool(each["delay_years"]) == is_late]
        for is_late in (False, True)
    )
    parts = [f"{_named(names)} {when}" for names, when in ((now, "now"), (later, "later")) if names]
    text = f"Fund {len(funded)} of {plural(len(result['assets']), 'asset')}: {'; '.join(parts)}."
    if losers := [each["asset"] for each in funded if each["enpv"]["mean"] < 0]:
        text += (
            " Some are expected to lose money, and are funded only to meet a constraint: "
            f"{_named(losers)}."
        )
    return text


def _unbudgeted(result: ChosenPortfolio) -> list[str]:
    later = result["unbudgeted_spend"]
    last = sum(row["budget"] is not None for row in result["years"])
    spent = money(later, result["unit"])
    said = f"Another {spent} is expected to be spent after year {last}, which no budget covers."
    return [said] if later["mean"] else []


def _margin(result: PortfolioFigures) -> list[str]:
    chance, tail = (result["limits_as_planned"][key] for key in ("overrun_chance", "cvar_tail"))
    kept = [] if chance is None else [f"an overrun chance of {chance:.1%}"]
    kept += [] if tail is None else [f"CVaR over the worst {tail:.1%}"]
    if not kept:
        return []
    said = [f"To allow for the noise of simulation, choices were held to {listed(kept)}."]
    if draws := _fewer_draws(result):
        said.append(f"That was on {draws:,} draws, not on all {result['draws']:,}.")
    return said


def _fewer_draws(result: PortfolioFigures) -> int | None:
    """The number of draws on which the choice was made, if that is fewer than were asked for."""
    draws = result["limits_as_planned"]["draws"]
    return draws if draws and draws < result["draws"] else None


def _changes(change: Change) -> str:
    verbs = {
        "adds": change["adds"],
        "drops": change["drops"],
        "changes the design or start of": change["alters"],
    }
    return "; ".join(f"{verb} {_named(assets)}" for verb, assets in verbs.items() if assets)


def _against_ranking(result: ChosenPortfolio) -> str:
    ranking = result["ranking"]
    if not (changes := _changes(ranking)):
        return f"The same choice comes from {_RANKING}."
    broken = "" if ranking["feasible"] else " The ranked portfolio breaks a constraint."
    worth = against(ranking["gain"], result["unit"], _RANKING)
    return f"{worth} Compared with that, it {changes}.{broken}"


def _more_budget(result: ChosenPortfolio) -> str:
    if not (step := result["next_budget"]):
        return (
            f"Nothing better was found with {result['frontier'][-1]['scale']:g} times the budget."
        )
    unit = result["unit"]
    return (
        f"{percent(step['scale'] - 1)} more budget each year, "
        f"{rough_amount(step['more'], unit)} in all, would add "
        f"{money(step['gain'], unit)}, or {number(step['gain_per_unit'], 2)} for each unit. "
        f"That portfolio {_changes(step)}."
    )


def _riskiest_year(result: ChosenPortfolio) -> str:
    risks = {row["year"]: row["prob_overrun"] for row in result["years"] if row["prob_overrun"]}
    year, limit = max(risks, key=lambda year: risks[year]["mean"]), result["overrun_chance"]
    if not risks[year]["mean"]:
        return "No year's budget was exceeded in any simulated future."
    allowed = f", against a limit of {percent(limit)}" if limit else ""
    return (
        f"The budget is most likely to be exceeded in year {year}, with a chance of "
        f"{chance(risks[year], 1)}{allowed}."
    )


def _has_limits_on_risk(result: ChosenPortfolio) -> bool:
    return bool(result["overrun_chance"]) or result["cvar"]["at_least"] is not None


def _proof(result: ChosenPortfolio) -> str:
    is_limited = _has_limits_on_risk(result)
    if is_limited and result["gap_as_planned"] is None:
        return (
            f"The optimality gap is {100 * result['gap']:.2g}% under the limits on risk as they "
            "were tightened. A better choice may meet them as they were stated."
        )
    if not result["gap"]:
        return "The optimality gap is 0: on these values and limits, no other choice is better."
    if result["bound"] is None:
        return "The optimality gap is not known: the solver ran out of time."
    text = (
        f"The optimality gap is {100 * result['gap']:.2g}%: no choice within the limits is worth "
        f"more than {_ceiling(result)}."
    )
    if is_limited and result["gap_as_planned"]:
        text += " Limits on risk make a closer proof hard."
    return text


def _ceiling(result: ChosenPortfolio) -> str:
    """The bound to four digits, rounded up so that it is still a bound."""
    digits = Context(prec=4, rounding=ROUND_CEILING).create_decimal(f"{result['bound']:.10g}")
    return amount(float(digits), result["unit"])


def _near_the_limits(result: ChosenPortfolio) -> list[str]:
    """A warning if the margin on the limits on risk may have ruled out a better choice."""
    if result["gap_as_planned"] != 0 or not result["gap"] or result["bound"] is None:
        return []
    return [
        f"A better choice, worth up to {_ceiling(result)}, may meet your limits on risk, but it "
        "is too near them for the simulation to tell. Loosen them a little to see it."
    ]


def _start(option: Option) -> str:
    return f"in {plural(option['delay_years'], 'year')}" if option["delay_years"] else "now"


def _option_cells(option: Option) -> list[Cell]:
    figures = number(option["enpv"]), number(option["cost"]), chance(option["prob_launch"], 1)
    return [option["design"], _start(option), *figures]


def _option_columns(unit: str) -> list[str]:
    return [
        "Asset",
        "Design",
        "Starts",
        f"eNPV ({unit})",
        f"Expected cost ({unit})",
        "Chance of launch",
    ]


def _choices(result: ChosenPortfolio) -> Table:
    rows: list[list[Cell]] = [
        [each["asset"], *(_option_cells(each) if each["funded"] else ["Not funded", *[""] * 4])]
        for each in sorted(result["assets"], key=lambda each: not each["funded"])
    ]
    return Table("", _option_columns(result["unit"]), rows, text_columns=3)


def _budgets(result: ChosenPortfolio) -> Section:
    unit, years, cvar = result["unit"], result["years"], result["cvar"]
    has_patients = any(row["patient_limit"] is not None for row in years)
    has_gains = "gain_from_a_tenth_more" in years[0]

    def limit(value: float | None) -> str:
        return "–" if value is None else in_full(value)

    rows: list[list[Cell]] = []
    for row in (row for row in years if row["year"] or row["spend"]["mean"]):
        over, gain = row["prob_overrun"], row.get("gain_from_a_tenth_more")
        cells: list[Cell] = [str(row["year"] or "Later"), limit(row["budget"])]
        cells += [number(row["spend"]), chance(over, 1) if over else "–"]
        cells += [number(row["patients"], 0), limit(row["patient_limit"])] if has_patients else []
        if has_gains:
            cells.append(number(gain) if gain else "–")
        rows.append(cells)
    columns = ["Year", f"Budget ({unit})", "Expected spending", "Chance of exceeding it"]
    if has_patients:
        columns += ["Expected patients", "Limit on them"]
    if has_gains:
        columns.append("eNPV from 10% more in this year alone")
    floor = (
        "" if cvar["at_least"] is None else f", against a floor of {amount(cvar['at_least'], unit)}"
    )
    step = result["next_budget"]
    return Section(
        "The budgets",
        [
            Chart(
                _riskiest_year(result).removesuffix("."),
                charts.spend_by_year(result),
                "Spending is uncertain because a later trial runs only if the one before succeeds.",
                2.8,
            ),
            Table("", columns, rows),
            Paragraph(
                f"The worst {percent(cvar['tail'])} of outcomes have an average NPV (CVaR) of "
                f"{money(cvar['npv'], unit)}{floor}."
            ),
            Chart(
                f"{percent(step['scale'] - 1)} more budget adds {money(step['gain'], unit).mean}"
                if step
                else "Nothing better was found with more budget",
                charts.value_by_budget(result),
                "Each point is a portfolio chosen afresh under all the constraints. Ranking takes "
                "each asset's first design, starting now, in order of eNPV per unit of cost.",
                2.8,
            ),
        ],
    )


def _launches(result: ChosenPortfolio) -> list[Section]:
    rows = result["launches_by_year"]
    chart = Chart(
        f"Expect {number(result['launches'], 2).mean} launches in all",
        charts.launches_by_year(rows),
        height=2.6,
    )
    return [Section("Launches", [chart])] if rows else []


def _options(result: PortfolioFigures) -> Section:
    by_asset: dict[str, list[OfferedOption]] = {}
    for option in result["options"]:
        by_asset.setdefault(option["asset"], []).append(option)
    varied = {name: own for name, own in by_asset.items() if len(own) > 1}
    drawn = dict(list(varied.items())[:MOST_PANELS])
    settled = sum(
        option["chosen"] and option is not max(own, key=lambda each: each["enpv"]["mean"])
        for own in varied.values()
        for option in own
    )
    chart = Chart(
        "To fit the constraints, the best option is given up for "
        f"{plural(settled, 'funded asset')}",
        charts.options_by_cost(drawn, result["unit"]),
        f"The first {MOST_PANELS} assets with a choice are drawn."
        if len(varied) > MOST_PANELS
        else "",
        panels_height(len(drawn), 1.9),
    )
    rows: list[list[Cell]] = [[each["asset"], *_option_cells(each)] for each in result["options"]]
    table = Table(
        "Every option", _option_columns(result["unit"]), rows, text_columns=3, folded=True
    )
    return Section("The options", [chart, table] if drawn and result["feasible"] else [table])
