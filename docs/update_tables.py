"""Write the log's tables into docs/log.md, from their definitions in netsim/log/tables.py."""

import re
from pathlib import Path

from netsim.log.columns import Kind, Table
from netsim.log.tables import TABLES

PAGE = Path(__file__).parent / "log.md"
BEGIN = "<!-- From here to the closing remark, `make tables` writes this page from netsim/log/tables.py. -->\n"
END = "<!-- The written tables end here. -->\n"
TYPES = {
    Kind.COUNT: "integer",
    Kind.COUNT_OR_MISSING: "integer",
    Kind.INDEX_OR_MISSING: "integer",
    Kind.REAL: "real",
    Kind.FLAG: "boolean",
    Kind.TEXT: "text",
    Kind.SECONDS: "real",
    Kind.DECIBELS: "real",
    Kind.NODE: "text",
    Kind.RELAY_SET: "text",
}


def section(table: Table) -> str:
    lines = [f"### `{table.name}`", "", table.meaning, "", "| column | type | meaning |", "|---|---|---|"]
    lines += [f"| `{column.name}` | {TYPES[column.kind]} | {column.meaning} |" for column in table.columns]
    return "\n".join(lines) + "\n\n"


def updated(page: str) -> str:
    before, _, after = re.split(f"{re.escape(BEGIN)}|{re.escape(END)}", page)
    return before + BEGIN + "\n" + "".join(map(section, TABLES.values())) + END + after


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
