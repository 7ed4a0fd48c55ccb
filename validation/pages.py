"""Measured tables, written into the manual between a pair of marker comments."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

DOCS = Path(__file__).parent.parent / "docs"


def markdown(rows: Sequence[dict[str, Any]], digits: int = 3) -> str:
    """Return rows as a table, titled by the first one's keys. Columns in Å get three digits."""

    def cell(value: Any, title: str) -> str:
        return (
            f"{value:.{3 if 'Å' in title else digits}f}" if isinstance(value, float) else str(value)
        )

    titles = list(rows[0])
    lines = [
        titles,
        ["---"] * len(titles),
        *([cell(row.get(t, ""), t) for t in titles] for row in rows),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def publish(page: str, name: str, text: str) -> None:
    """Replace a marked block of a page."""
    path = DOCS / page
    block = re.compile(rf"(<!-- measured: {re.escape(name)} -->).*?(<!-- end -->)", re.DOTALL)
    updated, count = block.subn(lambda m: f"{m[1]}\n\n{text}\n\n{m[2]}", path.read_text("utf-8"))
    if count != 1:
        raise ValueError(f"{page} must have one block named {name!r}")
    path.write_text(updated, "utf-8")
