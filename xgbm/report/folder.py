"""Writing into the report folder, so that a file there is whole or absent."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path

from xgbm.errors import InputError


def check_folder(folder: Path) -> None:
    """Refuse, before the long work, a folder that cannot take a report. This creates nothing."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists() or path.is_symlink())
        if not nearest.is_dir():
            raise InputError(f"--out must be a folder; {nearest} is not one")
        with tempfile.TemporaryFile(dir=nearest):
            pass
        for name in ("report.html", "report.json"):
            if (folder / name).is_dir():
                raise InputError(f"--out must have room for {name}; {folder / name} is a folder")
    except OSError as error:
        raise _unwritable(folder, error) from None


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    """Write each named text as UTF-8. Nothing is replaced until all of them are on disk."""
    drafts = {name: folder / f".{name}.{os.getpid()}.part" for name in files}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for name, text in files.items():
                with drafts[name].open("wb") as draft:
                    draft.write(text.encode(errors="backslashreplace"))
                    draft.flush()
                    os.fsync(draft.fileno())
            for name, path in drafts.items():
                path.replace(folder / name)
        finally:
            for path in drafts.values():
                path.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"--out must be a folder that can be written to; {folder}: {error.strerror or error}")
