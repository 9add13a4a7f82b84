"""The report of a run: its tables, plots and page."""
