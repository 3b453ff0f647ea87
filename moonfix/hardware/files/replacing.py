"""Putting a finished file in another's place. Windows refuses while any program has that one open."""

from __future__ import annotations

import time
from pathlib import Path

PATIENCE_S = 2.0  # a virus scanner or an indexer lets go within this
_PAUSE_S = 0.05


def replace_patiently(draft: Path, path: Path, patience_s: float = PATIENCE_S) -> None:
    """Raises PermissionError if `path` stays held, and then the draft is still there."""
    for _ in range(round(patience_s / _PAUSE_S)):
        try:
            draft.replace(path)
        except PermissionError:
            time.sleep(_PAUSE_S)
        else:
            return
    draft.replace(path)
