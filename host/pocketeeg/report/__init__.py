"""What a reader gets from an analysis: tables, a summary and a report."""

from pocketeeg.report.outputs import analyze_to_files, output_paths

__all__ = ["analyze_to_files", "output_paths"]
