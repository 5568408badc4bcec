"""Terminal tables, figures, CSV files and the HTML report."""
