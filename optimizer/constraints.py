"""The constraints section of a study, and when a simulated figure counts as meeting one."""

from typing import Annotated, NamedTuple

from pydantic import Field

from trialsim.estimates import Estimate
from trialsim.spec import Flaw, Flaws, Label, Months, NonNegative, Probability, Real, Spec, check

PHASE2_LIMITS = ("phase2_budget", "phase2_months")
ESCALATION_LIMITS = ("overdosed_patients", "unsafe_selection")
ROUNDING = 1e-12  # lets a cost of exactly the budget pass, whatever its last digit


class Limit(NamedTuple):
    measure: str
    bound: float
    at_most: bool = True
    scenario: str | None = None

    @property
    def name(self) -> str:
        if self.scenario is None:
            return self.measure
        return f"{self.measure}[{self.scenario}].{'at_most' if self.at_most else 'at_least'}"

    @property
    def is_simulated(self) -> bool:
        """False for Phase 2's cost and duration, which are known from the design alone."""
        return self.measure not in PHASE2_LIMITS

    @property
    def is_rate(self) -> bool:
        return self.is_simulated and self.measure != "overdosed_patients"

    def slack(self, figure: Estimate, margin_se: float = 0.0) -> float:
        """The room left, as a share of the bound. The limit is met if this is not negative."""
        room = self.bound - figure["mean"] if self.at_most else figure["mean"] - self.bound
        return (room - margin_se * figure["se"]) / self.scale + ROUNDING

    @property
    def scale(self) -> float:
        return self.bound or 0.01


class GoRate(Spec):
    """A limit on the chance of go when a named scenario is true."""

    scenario: Label = Field(
        description="An efficacy curve, a safety profile, or `curve / profile`."
    )
    at_most: Probability | None = Field(
        None,
        description=(
            "An upper limit, for a drug that should be stopped. If the drug has no effect, this "
            "limits the type I error."
        ),
    )
    at_least: Probability | None = Field(
        None,
        description="A lower limit, for a drug that should go on. This sets the minimum power.",
    )

    @check
    def _has_a_bound(self) -> Flaws:
        if self.at_most is None and self.at_least is None:
            yield Flaw((), "this sets no limit", "Add at_most or at_least.")
        elif (
            self.at_most is not None and self.at_least is not None and self.at_least > self.at_most
        ):
            yield Flaw(("at_least",), "at_least is above at_most", "Swap them, or remove one.")


class Constraints(Spec):
    """The limits that a recommended design must meet."""

    false_go: Probability | None = Field(
        None,
        description=(
            "The highest allowed chance of going to Phase 3 with a dose whose true utility is "
            "below the CSMU."
        ),
    )
    unsafe_go: Probability | None = Field(
        None,
        description=(
            "The highest allowed chance of going to Phase 3 with a dose that is truly unsafe."
        ),
    )
    go_rate: tuple[GoRate, ...] = Field(
        (),
        max_length=20,
        description=(
            "Limits on the chance of go in named scenarios, such as the type I error and the power."
        ),
    )
    phase2_budget: NonNegative | None = Field(
        None, description="The most that Phase 2 may cost if it runs to its end."
    )
    phase2_months: Months | None = Field(
        None,
        description="The longest that Phase 2 may last if it runs to its end, set-up included.",
    )
    overdosed_patients: NonNegative | None = Field(
        None,
        description="Escalation: the most patients, on average, given a truly unsafe dose or "
        "exposed above the window.",
    )
    unsafe_selection: Probability | None = Field(
        None, description="Escalation: the highest allowed chance of selecting a truly unsafe dose."
    )
    margin_se: Annotated[Real, Field(ge=0, le=10)] = Field(
        1.645, description="A simulated figure must clear its limit by this many standard errors."
    )

    @check
    def _each_scenario_once(self) -> Flaws:
        names = [rate.scenario for rate in self.go_rate]
        for index, name in enumerate(names):
            if name in names[:index]:
                yield Flaw(("go_rate", index), f"'{name}' is listed twice", "Merge the two.")

    def limits(self) -> list[Limit]:
        plain = ("false_go", "unsafe_go", *PHASE2_LIMITS, *ESCALATION_LIMITS)
        limits = [Limit(key, bound) for key in plain if (bound := getattr(self, key)) is not None]
        for rate in self.go_rate:
            for bound, at_most in ((rate.at_most, True), (rate.at_least, False)):
                if bound is not None:
                    limits.append(Limit("go_rate", bound, at_most, rate.scenario))
        return limits
