"""Showing a scenario at Python's prompt and in a notebook."""

import html
from collections.abc import Collection, Mapping
from typing import Any

_MOST_CHARACTERS_IN_A_CELL = 300  # a table of codes or positions can be very long


def as_call(keys: Mapping[str, Any]) -> str:
    """Write the call that makes a scenario with these keys."""
    arguments = ", ".join(f"{key}={value!r}" for key, value in keys.items())
    return f"Scenario({arguments})"


def as_html_table(keys: Mapping[str, Any], changed: Collection[str]) -> str:
    """Write a table with a row for each key that is set. The values of the `changed` keys are bold."""
    rows = []
    for key, value in keys.items():
        if value is None or value == ():
            continue
        text = html.escape(str(value)[:_MOST_CHARACTERS_IN_A_CELL])
        if key in changed:
            text = f"<b>{text}</b>"
        rows.append(f"<tr><th>{key}</th><td>{text}</td></tr>")
    return f"<table><caption>Scenario (bold differs from the default)</caption>{''.join(rows)}</table>"
