"""Checks on the tables of a TOML file, so that a slip of the pen is named and never ignored."""

import difflib
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

from xgbm._arguments import whole
from xgbm.errors import InputError


def check_keys(table: Any, where: str, required: Sequence[str], optional: Sequence[str] = ()) -> None:
    """Refuse a `table` with an unknown key, naming the nearest known one, or without a required key."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table of keys and values; got {reprlib.repr(table)}")
    known = [*required, *optional]
    for key in table:
        if key not in known:
            near = difflib.get_close_matches(key.lower(), known, n=1)
            hint = f"did you mean {near[0]!r}?" if near else f"the keys there are {', '.join(known)}"
            raise InputError(f"unknown key {reprlib.repr(key)} in {where}; {hint}")
    if missing := [key for key in required if key not in table]:
        raise InputError(f"{where} lacks {', '.join(missing)}")


def check_version(table: Mapping[str, Any], current: int) -> None:
    """Refuse a file of a later format. One that states no version has the first."""
    version = whole("format_version", table.get("format_version", 1), at_least=1)
    if version > current:
        raise InputError(f"format_version {version} is newer than this xgbm reads, which is {current}; upgrade xgbm")
