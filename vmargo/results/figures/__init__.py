"""Plotly figures of a case and of a run, for notebooks and the workbench."""
