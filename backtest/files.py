"""Writing files so that a failure never leaves half of one."""

import os
import secrets
from pathlib import Path

from scenario_gen.errors import InputError


def write_atomically(path: str | os.PathLike[str], content: bytes | str) -> Path:
    """Replace the file in one step, making its folder if need be. Text is written as UTF-8."""
    target = Path(path)
    draft = target.parent / f".{secrets.token_hex(8)}.tmp"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(content.encode(errors="replace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}. Choose another path.") from error
    return target
