"""The commands that write and read files, and simulate nothing."""

from collections.abc import Sequence
from pathlib import Path

from enpv.errors import InputError
from enpv.first_study.drug import drug_from
from enpv.funding.spec import PortfolioFile
from enpv.runs.result import Result
from enpv.runs.run import PathLike, Run
from enpv.study.functions import Function, Functions
from enpv.study.loading import StudyLike, load_study
from enpv.study.purposes import Overrides, load_for
from enpv.study.words import describe
from enpv.templates import DEFAULT_TEMPLATE, write_study, write_template
from reports.results.check import Checked, Initialised
from reports.results.run import CommandFacts


def init(
    template: str | None = None,
    *,
    out: PathLike = "study.yaml",
    overwrite: bool = False,
    area: str | None = None,
    endpoint: str | None = None,
    better: str | None = None,
    doses: Sequence[float] | None = None,
    dose_unit: str | None = None,
    placebo: float | None = None,
    sd: float | None = None,
    effect: float | None = None,
    least_effect: float | None = None,
    peak_sales: float | None = None,
    patent_years: float | None = None,
) -> Result:
    """Write a commented study to start from: an example, or one for your own drug.

    Give `area`, or any argument after it, for a study of your own drug as it enters Phase 2. What
    you leave out comes from the area's published benchmarks or from our assumptions, and the file
    says which, line by line.

    Parameters
    ----------
    template : str, optional
        The example to copy, such as "delayed-binary", "stroke-crm" or "portfolio". The default is
        "neuropathic-pain". An unknown name is answered with the full list.
    out : path, default "study.yaml"
        A .yaml file, or a folder to hold study.yaml.
    overwrite : bool, default False
        Whether to replace a file that exists.
    area : str, optional
        The therapeutic area, such as "respiratory" or "oncology". By default, all areas together.
    endpoint : {"continuous", "binary"}, optional
        The kind of endpoint, by default continuous.
    better : {"higher", "lower"}, optional
        Which response is better, by default the higher.
    doses : sequence of float, optional
        Up to seven doses, lowest first. By default 10, 20, 40 and 80.
    dose_unit : str, optional
        Their unit, by default mg.
    placebo : float, optional
        The mean response on placebo, by default 0. If binary, the rate, by default 0.3.
    sd : float, optional
        Continuous: the standard deviation of one patient's response, by default 1.
    effect : float, optional
        The benefit over placebo that you hope for at the top dose, as a positive number. By default
        twice `least_effect`, or else 0.4 standard deviations or 0.2 in rate.
    least_effect : float, optional
        The least benefit worth having, by default half of `effect`.
    peak_sales : float, optional
        Peak yearly sales with the hoped-for effect, in millions of dollars. By default 1000.
    patent_years : float, optional
        The years of patent that are left today, by default 15.

    Returns
    -------
    Result
        `study` is the study that was written, and ``run["path"]`` is its file.

    Raises
    ------
    InputError
        If there is no such template or area, a number is wrong, or the file exists.

    Examples
    --------
    >>> enpv.init("stroke-crm", out="stroke.yaml").run["path"]
    'stroke.yaml'
    >>> enpv.init(area="respiratory", sd=350, effect=150, out="asthma.yaml").study.area
    'respiratory'
    """
    path = Path(out)
    if path.suffix.lower() not in (".yaml", ".yml"):
        path /= "study.yaml"
    options = {
        "area": area,
        "endpoint": endpoint,
        "better": better,
        "doses": doses,
        "dose_unit": dose_unit,
        "placebo": placebo,
        "sd": sd,
        "effect": effect,
        "least_effect": least_effect,
        "peak_sales": peak_sales,
        "patent_years": patent_years,
    }
    if all(value is None for value in options.values()):
        template = DEFAULT_TEMPLATE if template is None else template
        write_template(template, path, overwrite)
    elif template is not None:
        message = "a template is copied as it is, so it takes no area or numbers"
        raise InputError.at(template, message, "Leave out the template, or the other options.")
    else:
        drug, template = drug_from(options), "benchmarks"
        from enpv.first_study.writing import first_study  # brings in SciPy and numba

        write_study(first_study(drug).encode(), path, overwrite)
    result = Run("init", load_study(path)).finish(Initialised(template=template))
    result.run["path"] = str(path)
    return result


def check(
    study: StudyLike,
    *,
    seed: int | None = None,
    trials: int | None = None,
    overrides: Overrides = None,
    analysis: Function | None = None,
    interim_rule: Function | None = None,
    decision_rule: Function | None = None,
    revenue: Function | None = None,
) -> Result:
    """Validate a study and say in words what it describes. Nothing is simulated.

    Parameters
    ----------
    study : path, mapping or study
        A study file, a mapping of the same form, or a study from `load_study`.
    seed : int, optional
        Replaces the study's `simulation.seed`. The same seed gives the same result.
    trials : int, optional
        Replaces the study's `simulation.trials`, the number of trials to simulate.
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
    Result
        ``result["description"]`` holds sentences under headings, and ``result["cautions"]`` lists
        what the study says but probably does not mean.

    Raises
    ------
    InputError
        If the study or an argument is wrong. It lists every mistake, each with its fix.

    Examples
    --------
    >>> _ = enpv.init(out="pain.yaml")
    >>> checked = enpv.check("pain.yaml", overrides={"design.patients": 300})
    >>> "300 patients" in checked.result["description"]["Design"][0]
    True
    """
    functions = Functions(analysis, interim_rule, decision_rule, revenue)
    loaded = load_for("check", study, overrides, seed, trials, functions)
    facts: CommandFacts = {}
    if isinstance(loaded, PortfolioFile):
        from enpv.funding.plans import planned

        loaded, _, facts["asset_list"] = planned(loaded)
    return Run("check", loaded).finish(Checked(description=describe(loaded)), **facts)


def report(run: PathLike, *, format: str = "html") -> Result:
    """Write a stored run's report inside its folder. Nothing is simulated again.

    Parameters
    ----------
    run : path
        The folder that a command wrote, as its `out`.
    format : {"html", "pdf", "xlsx", "csv"}, default "html"
        The kind of file. The CSV tables come in one zip file.

    Returns
    -------
    Result
        The stored run, with the new file's path at ``run["report"]``.

    Raises
    ------
    InputError
        If the folder holds no finished run, or there is no such format.

    Examples
    --------
    >>> _ = enpv.init("decision-tree", out="tree.yaml")
    >>> _ = enpv.value("tree.yaml", out="run")
    >>> enpv.report("run", format="xlsx").run["report"].endswith("report.xlsx")
    True
    """
    from enpv.runs.stored import write_report

    return write_report(Path(run), format)
