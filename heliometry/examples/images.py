"""The example of a set of synthetic images, which needs no data."""

from pathlib import Path
from typing import Any


def write(folder: Path, count: int | None, workers: int | None) -> tuple[dict[str, Any], dict[str, Any]]:
    return {"images": count or 48}, {"count": count or 48}
