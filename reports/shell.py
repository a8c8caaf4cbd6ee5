"""Commands that a user can paste into a shell."""

import re
import shlex
import sys
from collections.abc import Sequence

_BARE = re.compile(r"[\w+=:./-]+")
# Within double quotes, what each shell still acts on.
_POSIX_READS = re.compile(r'[$`"\\!]')
_POWERSHELL_READS = re.compile(r'[$`"“”„]')


def command_line(words: Sequence[str]) -> str:
    """Double quotes where they will do, since a report may be read on another system.

    On Windows, the few commands that cmd.exe and PowerShell cannot share are given for each.
    """
    if sys.platform != "win32":
        return " ".join(map(_for_posix, words))
    text = " ".join(words)
    has_variable = text.count("%") > 1  # cmd.exe expands %NAME%, even in quotes
    for_cmd = " ".join(_for_cmd(word, has_variable) for word in words)
    if has_variable or _POWERSHELL_READS.search(text):
        return f"{for_cmd} (in PowerShell: {_for_powershell(words)})"
    return for_cmd


def _for_posix(word: str) -> str:
    if _BARE.fullmatch(word):
        return word
    return shlex.quote(word) if _POSIX_READS.search(word) else f'"{word}"'


def _is_bare_on_windows(word: str) -> bool:
    # PowerShell cuts -a.b in two at the dot.
    return bool(_BARE.fullmatch(word.replace("\\", "/"))) and not re.match(r"-[^-]", word)


def _double_quoted(text: str) -> str:
    """As a Windows program reads it: backslashes before a quote are doubled, and so is a quote."""
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", text).replace('"', '""') + '"'


def _for_cmd(word: str, escape_percent: bool = False) -> str:
    if _is_bare_on_windows(word):
        return word
    if escape_percent and "%" in word:
        return "^%".join(part and _double_quoted(part) for part in word.split("%"))
    return _double_quoted(word)


def _for_powershell(words: Sequence[str]) -> str:
    if any('"' in word for word in words):
        # Its versions pass a double quote on in different ways, but none reads what follows --%.
        return " ".join([words[0], "--%", *map(_for_cmd, words[1:])])
    return " ".join(
        word if _is_bare_on_windows(word) else "'" + re.sub("(['‘’‚‛])", r"\1\1", word) + "'"
        for word in words
    )
