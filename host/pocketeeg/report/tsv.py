"""Tables as tab-separated text, with BIDS's `n/a` for what is missing."""

import csv
import functools
import io
import math

import numpy as np

from pocketeeg.analysis.engine.result import Table

MISSING = "n/a"
_FORMULA_STARTS = ("=", "+", "-", "@")


def format_tsv(table: Table, with_header: bool = True) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    if with_header:
        writer.writerow(map(_cell, table))
    columns = [column.tolist() if isinstance(column, np.ndarray) else column for column in table.values()]
    writer.writerows(zip(*(map(_cell, column) for column in columns), strict=True))
    return text.getvalue()


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return _text_cell(value)
    return f"{value:.10g}" if math.isfinite(value) else MISSING


@functools.lru_cache(maxsize=1024)  # labels and reasons come again and again
def _text_cell(value: str) -> str:
    text = " ".join(value.split())
    # A spreadsheet would run such a label as a formula.
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text or MISSING
