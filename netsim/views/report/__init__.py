"""The report: one HTML file that works offline.

run_page.py and sweep_page.py each fill a template with text and tables, and gather the data for the charts. page.py
puts that data into the file as JSON, together with Plotly, the scripts and the style sheets. In the browser, the
scripts read the data and draw the charts.
"""
