"""A pandas DataFrame, given from Python."""

from typing import TYPE_CHECKING, Any

import numpy as np

from enpv.data.grid import MAX_COLUMNS, Grid, filled
from enpv.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

SOURCE = "the DataFrame"
_ZERO_FROM_SAS = 16.0**-65  # what pandas.read_sas makes of a transport file's 0


def frame_grid(frame: "pd.DataFrame") -> Grid:
    """Its rows are numbered from 1, and a named index is read as a column."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        fix = "Give a file's path, a pandas DataFrame, or a string of outcomes."
        raise InputError.at("data", f"a {type(frame).__name__} cannot be read", fix)
    if frame.shape[1] > MAX_COLUMNS:
        message = f"there are over {MAX_COLUMNS:,} columns"
        raise InputError.at(SOURCE, message, "Keep those that the analysis needs.")
    levels = enumerate(frame.index.names)
    index = {name: n for n, name in levels if name is not None and name not in frame.columns}
    series = [frame.index.get_level_values(n) for n in index.values()]
    series += [column for _, column in frame.items()]
    columns = [
        [None if absent else plain_cell(cell) for cell, absent in zip(a, pd.isna(a), strict=True)]
        for a in (np.asarray(each) for each in series)
    ]
    names = [
        " ".join(map(str, name)) if isinstance(name, tuple) else plain_cell(name)
        for name in (*index, *frame.columns)
    ]
    return Grid(SOURCE, filled(enumerate([names, *zip(*columns, strict=True)])))


def plain_cell(cell: Any) -> Any:
    if isinstance(cell, np.float32):
        return float(str(cell))  # so that a dose of 0.1 is still 0.1
    if isinstance(cell, np.datetime64 | np.timedelta64):
        return str(cell)
    cell = cell.item() if isinstance(cell, np.generic) else cell
    if isinstance(cell, bytes):
        return cell.decode("utf-8", "replace")
    if isinstance(cell, float):
        return None if cell != cell else 0.0 if cell == _ZERO_FROM_SAS else cell
    return cell
