"""What a reader gets from an analysis: tables, a summary and a report."""

from pocketeeg.report.outputs import output_paths, write_outputs

__all__ = ["output_paths", "write_outputs"]
