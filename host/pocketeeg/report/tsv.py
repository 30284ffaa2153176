"""Tables as tab-separated text, with BIDS's `n/a` for what is missing."""

import csv
import io
import math

from pocketeeg.analysis.engine.result import Table

MISSING = "n/a"
_FORMULA_STARTS = ("=", "+", "-", "@")


def format_tsv(table: Table) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(map(_cell, table))
    writer.writerows(map(_cell, row) for row in zip(*table.values(), strict=True))
    return text.getvalue()


def _cell(value: str | float) -> str:
    if not isinstance(value, str):
        return f"{value:.10g}" if math.isfinite(value) else MISSING
    text = " ".join(value.split())
    # A spreadsheet would run such a label as a formula.
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text or MISSING
