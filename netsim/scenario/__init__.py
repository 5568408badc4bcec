"""The validated description of an experiment, and reading it from files.

`model.Scenario` is built up in three steps: `fields` declares its keys, `derived` adds the sizes and times that follow
from them, and `model` adds validation and the public methods. `catalogs` lists the parts that the keys can name.
"""
