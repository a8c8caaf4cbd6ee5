"""Printed commands, read back by plain models of each shell's documented rules."""

import re
import shlex
import sys
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reports.shell import command_line

WORDS = st.lists(st.text("ab é-=.,;:\\/\"'%$`^&|<>()[]{}@#!~*’“", max_size=8), max_size=3)


def on(platform, words):
    with patch.object(sys, "platform", platform):
        return command_line(words)


def as_a_program_splits(line):
    """The C runtime's rules for backslashes and quotes."""
    words, word, is_quoted, rest = [], None, False, line
    while rest:
        if quote := re.match(r'(\\*)"', rest):
            word, rest = (word or "") + "\\" * (len(quote[1]) // 2), rest[quote.end() :]
            if len(quote[1]) % 2:
                word += '"'
            elif is_quoted and rest.startswith('"'):
                word, rest = word + '"', rest[1:]
            else:
                is_quoted = not is_quoted
        elif rest[0] == " " and not is_quoted:
            words, word, rest = [*words, word], None, rest[1:]
        else:
            word, rest = (word or "") + rest[0], rest[1:]
    return [each for each in [*words, word] if each is not None]


def as_cmd_reads(line):
    assert all(name.endswith("^") for name in line.split("%")[1:-1]), "it could be a variable"
    parts = line.split('"')
    for outside in range(0, len(parts), 2):
        assert not set(parts[outside]) & set("&|<>()")
        parts[outside] = re.sub(r"\^(.)", r"\1", parts[outside])
    return as_a_program_splits('"'.join(parts))


def as_powershell_reads(line):
    if line.startswith("enpv --% "):
        return ["enpv", *as_a_program_splits(line.removeprefix("enpv --% "))]
    token = r"""(?:'((?:[^'’]|''|’’)*)'|"([^"“$`]*)"|([\w=.:/\\-]+))(?: |$)"""
    assert re.fullmatch(f"(?:{token})+", line)
    return [
        re.sub("(['’])['’]", r"\1", single) + as_a_program_splits(f'"{double}"')[0] + bare
        for single, double, bare in re.findall(token, line)
    ]


@settings(max_examples=400)
@given(WORDS)
def test_each_shell_reads_back_the_words(arguments):
    words = ["enpv", *arguments]
    for_cmd, _, for_powershell = on("win32", words).partition(" (in PowerShell: ")
    assert as_cmd_reads(for_cmd) == words
    assert as_powershell_reads(for_powershell[:-1] or for_cmd) == words
    line = on("linux", words)
    assert shlex.split(line) == words
    assert not set(re.sub(r"""'[^']*'|"[^$`!\\"]*\"""", "", line)) & set("$`!\\*&|;#~")


@pytest.mark.parametrize(
    ("word", "on_windows", "elsewhere"),
    [
        ("1NNN 2NTN", '"1NNN 2NTN"', '"1NNN 2NTN"'),
        (r"runs\a\study.yaml", r"runs\a\study.yaml", r"'runs\a\study.yaml'"),
        ("R&D's 50%.csv", '"R&D\'s 50%.csv"', '"R&D\'s 50%.csv"'),
        ("$M.csv", "\"$M.csv\" (in PowerShell: enpv '$M.csv')", "'$M.csv'"),
    ],
)
def test_usual_words(word, on_windows, elsewhere):
    assert on("win32", ["enpv", word]) == f"enpv {on_windows}"
    assert on("linux", ["enpv", word]) == f"enpv {elsewhere}"
