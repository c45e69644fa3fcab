"""Flags that settle what a user's table leaves open."""

from typing import Annotated

from typer import Option

Decimal = Annotated[
    str | None, Option("--decimal", metavar="point|comma", help="The decimal mark, if numbers such as 1,234 hide it.")
]
DateOrder = Annotated[
    str | None, Option("--date-order", metavar="dmy|mdy", help="Day or month first, if dates such as 1/2/2024 hide it.")
]
Sheet = Annotated[str | None, Option("--sheet", metavar="NAME", help="The sheet to read from a workbook.")]
