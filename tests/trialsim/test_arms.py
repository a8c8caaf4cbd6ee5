"""A study's keys, as arms with names and roles."""

from trialsim.arms import Arms, Role
from trialsim.endpoint import Endpoint


def test_arms_have_names_roles_and_columns_in_the_truth():
    arms = Arms.of([9.0, 18.0], True, Endpoint(), "mg")
    assert arms.names == ["placebo", "9 mg", "18 mg", "comparator"]
    assert [arm.role for arm in arms] == ["control", "dose", "dose", "comparator"]
    assert (arms.doses, arms.position(Role.COMPARATOR)) == ((9, 18), 3)
    assert arms.columns([6, 9, 12, 18, 24]) == [0, 2, 4, 6]
