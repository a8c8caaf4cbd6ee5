"""What a command does differently when the study has a user's own functions."""

from collections.abc import Callable, Iterator
from functools import wraps
from typing import ParamSpec, TypeVar

from enpv.errors import InputError
from enpv.study.functions import READ_PATIENTS, replaced_sections
from trialsim.user_functions import FunctionMisused, FunctionRaised

_Arguments = ParamSpec("_Arguments")
_Returned = TypeVar("_Returned")


def with_function_errors(
    command: Callable[_Arguments, _Returned],
) -> Callable[_Arguments, _Returned]:
    """A function's own exception reaches the user as it was, and a misuse as an `InputError`."""

    @wraps(command)
    def run(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Returned:
        try:
            return command(*arguments, **options)
        except FunctionMisused as misuse:
            raise InputError.at(misuse.source, misuse.message, misuse.fix) from None
        except FunctionRaised as carrier:
            error = carrier.error
        raise error  # outside the handler, so that its cause and context stay its own

    return run


def refuse_unusable_options(study: object, scheduler: str | None, resume: bool = False) -> None:
    for key, section in replaced_sections(study).items():
        function = f"the function '{section.function_name}'"
        if resume:
            raise InputError.at(
                "resume",
                f"enpv cannot tell whether {function}, or anything that it uses, has changed "
                "since the search began",
                "Search again from the start, with overwrite=True in place of resume=True.",
            )
        if scheduler is not None and key in READ_PATIENTS:
            raise InputError.at(
                "scheduler",
                f"{function} runs inside each simulated trial, and enpv sends no code to a cluster",
                "Leave out `scheduler`.",
            )


def uncalled_functions(study: object) -> Iterator[str]:
    """Cautions for a run that has finished."""
    for section in replaced_sections(study).values():
        if (function := section.function) and not function.was_called:
            yield f"{function} was never called: nothing in this run had a use for it."
