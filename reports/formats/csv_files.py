"""Tidy tables as CSV files in one archive."""

import io
import zipfile
from collections.abc import Mapping
from typing import Any

import pandas as pd


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, unless an apostrophe leads."""
    is_risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_risky else cell


def render_csv(tables: Mapping[str, pd.DataFrame]) -> bytes:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as files:
        for name, table in tables.items():
            if not table.empty:
                text = table.map(_inert).rename(columns=_inert).to_csv(index=False)
                # The mark tells Excel that this is UTF-8.
                files.writestr(f"{name}.csv", text.encode("utf-8-sig"))
    return archive.getvalue()
