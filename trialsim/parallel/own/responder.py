"""The Python side of the loop's callbacks: it calls a user's functions, and keeps their errors."""

import ctypes
import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import numpy as np

from trialsim.analysis.tolerability import mean_rate
from trialsim.arms import CONTROL, Arms, Role
from trialsim.families.kernels import kernels_of
from trialsim.parallel.conduct import Conduct
from trialsim.parallel.own.answers import FitReader, go_reading_of, stop_of
from trialsim.parallel.own.callbacks import (
    ANALYSE,
    CALLBACK,
    STOP_OR_CONTINUE,
    Callbacks,
    PythonModel,
)
from trialsim.parallel.own.views import (
    AnalysedData,
    Arm,
    DoseResult,
    Layout,
    SeenRecords,
    TrialData,
    read_only,
)
from trialsim.randomness import key_of
from trialsim.trial import Trial
from trialsim.user_functions import UserFunction


def with_own_functions(
    trial: Trial, conduct: Conduct, visits: list[float], has_patients: bool = True
) -> AbstractContextManager[Conduct]:
    """The parts to run the loop with. Any error in a callback is raised as the block ends."""
    if not any(trial.functions()):
        return nullcontext(conduct)
    return _Responder(trial, conduct, visits, has_patients).connected()


class _Responder:
    def __init__(
        self, trial: Trial, conduct: Conduct, visits: list[float], has_patients: bool
    ) -> None:
        self._functions, self._conduct = trial.functions(), conduct
        analysis, interim_rule, decision_rule = self._functions
        arms = trial.arms()
        covariates = kernels_of(trial.endpoint).covariates
        months = read_only(np.array(visits, np.float64))
        self._layout = Layout(_as_shown(arms), months, covariates, trial.endpoint, has_patients)
        if analysis:
            self._reader = FitReader(analysis, arms, conduct.fit)
        self._callbacks = Callbacks.none()._replace(
            has_interim_rule=bool(interim_rule), has_decision_rule=bool(decision_rule)
        )
        self._error: BaseException | None = None

    @contextmanager
    def connected(self) -> Iterator[Conduct]:
        answers = self._answers()
        next(answers)
        callback = CALLBACK(answers.__next__)
        address = ctypes.cast(callback, ctypes.c_void_p).value
        assert address is not None
        callbacks = self._callbacks._replace(address=address)
        model = PythonModel(callbacks) if self._functions.analysis else self._conduct.model
        yield self._conduct._replace(callbacks=callbacks, model=model)
        if self._error:
            raise self._error

    def _answers(self) -> Iterator[None]:
        """Each step answers one call from the loop, through which no exception can pass.

        It is a generator so that the loop enters Python already inside the `try`. A plain function
        would lose a Ctrl-C that was pressed in compiled code, which Python raises on entry.
        """
        try:
            while True:
                yield
                self._callbacks.answer[0] = self._answer()
        except GeneratorExit:
            raise
        except BaseException as error:
            self._error = error
        while True:
            yield

    def _answer(self) -> float:
        analysis, interim_rule, decision_rule = self._functions
        question = self._callbacks.question[0]
        if question == ANALYSE:
            assert analysis is not None
            return self._analyse(analysis)
        if question == STOP_OR_CONTINUE:
            assert interim_rule is not None
            given = self._analysed(interim_rule, None)
            return stop_of(interim_rule, interim_rule(given), given)
        assert decision_rule is not None
        given = self._analysed(decision_rule, self._callbacks.selected[0])
        return go_reading_of(decision_rule, decision_rule(given), given)

    def _analyse(self, analysis: UserFunction) -> bool:
        """Whether there is a fit. The function is not called before any patient has had a visit."""
        records, pooled = self._conduct.records, self._conduct.data
        given = TrialData(analysis, *self._data())
        returned = analysis(given) if records.seen[: records.counts[0]].any() else None
        if returned is None:
            self._reader.clear()
            return False
        df, sum_of_squares = pooled.df[0], pooled.sum_of_squares[0]
        self._reader.read(returned, math.sqrt(sum_of_squares / df) if df else 0.0, given)
        return True

    def _data(self) -> tuple[Layout, SeenRecords, int, int | None]:
        callbacks, layout = self._callbacks, self._layout
        # Hashed, since the trial's own key would give away its patients' future.
        entropy = int(key_of("a user's function", int(callbacks.trial_key[0])))
        seen = SeenRecords.of(self._conduct.records, layout.endpoint)
        return layout, seen, entropy, int(callbacks.look[0]) or None

    def _analysed(self, rule: UserFunction, selected: int | None) -> AnalysedData:
        conduct, arms = self._conduct, self._layout.arms
        fit, scores, data = conduct.fit, conduct.scores, conduct.data
        draws, weights = (read_only(a.astype(np.float64)) for a in (fit.effect_draws, fit.weights))
        rates = mean_rate.py_func(scores.tolerability, data.events, data.judged)  # type: ignore[attr-defined]
        dose_arms = [index for index, arm in enumerate(arms) if arm.role == Role.DOSE]
        results = {
            dose: DoseResult(
                name=arms[arm].name,
                dose=arms[arm].dose or 0.0,
                arm=arm,
                effect=float(fit.mean[arm] - fit.mean[CONTROL]),
                non_tolerability=float(rates[arm]),
                utility=float(scores.mean_utility[dose]),
                prob_csmu=float(scores.prob_csmu[dose]),
                effect_draws=draws[dose],
                weights=weights,
            )
            for dose, arm in enumerate(dose_arms)
            if conduct.eligible[dose]
        }
        chosen = None if selected is None else results[selected]
        return AnalysedData(rule, *self._data(), tuple(results.values()), chosen)


def _as_shown(arms: Arms) -> tuple[Arm, ...]:
    """Placebo has a dose of 0, where a dose-response model wants it."""
    return tuple(
        Arm(name=name, role=role.value, dose=0.0 if role is Role.CONTROL else dose)
        for name, role, dose in arms
    )
