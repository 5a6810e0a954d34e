"""Tables for a terminal. Every cell is passed as rich's Text, so none is read as markup."""

import io
import textwrap
from collections.abc import Iterable
from typing import Any

from ..table import Table


def _draw(tables: Iterable[Table], console: Any) -> None:
    import rich.box
    import rich.table
    from rich.text import Text

    for i, table in enumerate(tables):
        if i:
            console.print()
        console.print(Text(table.title, style="bold yellow" if table.alarming else "bold"))
        if table.rows:
            grid = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
            table = table.without()
            used = range(len(table.columns))
            widths = {j: max(len(line) for row in table.rows for line in row[j].split("\n")) + 2 for j in used}
            # Rich cuts a rigid column short when room runs out, which would lose digits: then every column folds.
            roomy = sum(width if j in table.rigid else min(width, 12) for j, width in widths.items()) <= console.width
            for j in used:
                grid.add_column(Text(table.columns[j]), no_wrap=roomy and j in table.rigid, overflow="fold")
            for row in table.rows:
                grid.add_row(*(Text(row[j]) for j in used))
            console.print(grid)
        for note in table.notes:
            if table.alarming:
                note = textwrap.fill(note, max(console.width, 20), initial_indent="- ", subsequent_indent="  ")
            console.print(Text(note, style="yellow" if table.alarming else ""))


def as_text(tables: Iterable[Table], width: int = 80) -> str:
    from rich.console import Console

    text = io.StringIO()
    _draw(tables, Console(file=text, width=width, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def print_tables(tables: Iterable[Table]) -> None:
    from rich.console import Console

    console = Console()
    if console.is_terminal:
        _draw(tables, console)
    else:
        text = as_text(tables, console.width)
        print(text if console.encoding.startswith("utf") else text.replace("─", "-").replace("±", "+-"))
