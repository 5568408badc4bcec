"""The TOML, CSV and graph files that describe a scenario.

`toml_text` reads TOML, and `writing` writes it. The modules whose names end in `_files` have the parts that take a
file. The others are the steps of reading a CSV file: its rows, its headings, and the numbers and times in its cells.

Of the rest of netsim.scenario, these modules import only `text_files`.
"""
