"""Every public name says what it takes and what it gives, with an example that works."""

import ast
import dataclasses
import doctest
import inspect
import re

import pytest

import enpv

FUNCTIONS = [name for name in enpv.__all__ if inspect.isfunction(getattr(enpv, name))]


def section(name, heading):
    parts = re.split(r"^(\w+)\n-+\n", inspect.getdoc(getattr(enpv, name)), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))[heading]


def described_in(name, heading):
    return re.findall(r"^\*?(\w+) : .+\n {4}\S", section(name, heading), flags=re.MULTILINE)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_and_the_result_are_described(name):
    arguments = list(inspect.signature(getattr(enpv, name)).parameters)
    assert described_in(name, "Parameters") == arguments
    assert re.match(r"\w+\n {4}\S", section(name, "Returns"))


def test_every_attribute_of_the_classes_is_described():
    fields = [field.name for field in dataclasses.fields(enpv.Result)]
    assert described_in("Result", "Attributes") == [*fields, "tables"]
    assert described_in("InputError", "Attributes") == list(vars(enpv.InputError([])))


@pytest.mark.parametrize("name", enpv.__all__)
def test_the_example_runs(name, tmp_path, monkeypatch):
    """The few lines that take long are skipped, and must only fit the signatures that they call."""
    monkeypatch.chdir(tmp_path)
    text, said = section(name, "Examples"), []
    test = doctest.DocTestParser().get_doctest(text, {"enpv": enpv}, name, None, 0)
    assert name not in FUNCTIONS or f"enpv.{name}(" in text
    for node in ast.walk(ast.parse("".join(example.source for example in test.examples))):
        if isinstance(node, ast.Call) and re.fullmatch(r"enpv\.\w+", ast.unparse(node.func)):
            keywords = {keyword.arg: keyword.value for keyword in node.keywords}
            inspect.signature(getattr(enpv, node.func.attr)).bind(*node.args, **keywords)
    assert doctest.DocTestRunner().run(test, out=said.append).failed == 0, "".join(said)
