"""Writing the files that a command was asked for."""

import os
import shutil
from pathlib import Path


def replace_file(path: Path, content: bytes) -> None:
    """Write all or nothing, so that a failure leaves an earlier file as it was."""
    if path.exists() and not (
        path.is_file() and os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)
    ):
        path.write_bytes(content)  # a pipe or a device; a protected file refuses here
        return
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        draft.write_bytes(content)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
