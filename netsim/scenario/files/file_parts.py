"""What the parts that read a file have in common: the key that names it, and cells that name a user or a node."""

from typing import Annotated

from pydantic import PlainValidator

from netsim.errors import brief
from netsim.nodes import node_name
from netsim.scenario.files.csv_rows import bad_line
from netsim.scenario.files.number_cells import whole_number
from netsim.scenario.text_files import InputFile

# The type of the option `file`. A user gives a path, and the part holds the file's content.
File = Annotated[InputFile, PlainValidator(InputFile.read)]

LOOSE_USER_HEADINGS = ("userid", "source", "sender", "tx", "node")


def user_number(cell: str) -> int | None:
    """Read a user that is written `3`, `s3` or `S3`. Return None if the cell names no user."""
    return whole_number(cell.lower().removeprefix("s"))


def read_user(file: InputFile, line: int, cell: str) -> int:
    """Read a cell that has to name a user."""
    user = user_number(cell)
    if user is None:
        raise bad_line(file, line, f"user {brief(cell)} should be a whole number from 0, or a name such as s0")
    return user


def read_node(file: InputFile, line: int, cell: str) -> str:
    """Read a cell that has to name a node."""
    try:
        return node_name(cell)
    except ValueError as error:
        raise bad_line(file, line, str(error)) from None
