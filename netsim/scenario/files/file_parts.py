"""What the parts that read a file have in common: the key that names it, and cells that name a user or a node."""

import re
from typing import Annotated

from pydantic import PlainValidator

from netsim.errors import brief
from netsim.nodes import node_name
from netsim.scenario.files.csv_tables import bad_line
from netsim.scenario.text_files import InputFile

File = Annotated[InputFile, PlainValidator(InputFile.read)]
LOOSE_USER_HEADINGS = ("userid", "source", "sender", "tx", "node")


def whole_number(cell: str) -> int | None:
    """Of `3`, or of `3.0` and `3.000e+00`, as programs write it in a table of floats."""
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,]000", cell):  # it may be three thousand
        return None
    if not re.fullmatch(r"[0-9]{1,10}([.,][0-9]+)?([eE]\+?0?[0-9])?", cell):
        return None
    value = float(cell.replace(",", "."))
    return int(value) if value.is_integer() else None


def user_number(cell: str) -> int | None:
    """Of `3`, `s3` or `S3`."""
    return whole_number(cell.lower().removeprefix("s"))


def read_user(file: InputFile, line: int, cell: str) -> int:
    user = user_number(cell)
    if user is None:
        raise bad_line(file, line, f"user {brief(cell)} should be a whole number from 0, or a name such as s0")
    return user


def read_node(file: InputFile, line: int, cell: str) -> str:
    try:
        return node_name(cell)
    except ValueError as error:
        raise bad_line(file, line, str(error)) from None
