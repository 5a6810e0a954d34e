"""The ways in which every result leaves the program: as text, JSON, CSV and a data frame."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

from ..errors import unknown
from ..output.export import document, records
from ..support.files import FilePath, write_text

if TYPE_CHECKING:
    import pandas

    from ..output.table import Table


class Documented(ABC):
    """A result that has a JSON document."""

    @abstractmethod
    def _document(self) -> dict[str, Any]: ...

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with ``--json``, as plain dicts and lists.

        Examples
        --------
        >>> contlib.find_equilibria(contlib.make_model("x' = 1 - 2*x")).to_dict()["equilibria"][0]["type"]
        'stable node'
        """
        return self._document()

    def to_json(self, path: FilePath | None = None, **options: Any) -> str:
        """`to_dict` as strict JSON.

        Parameters
        ----------
        path : str or PathLike, optional
            A file to write the text to. The text is returned either way.
        **options : bool
            Those of `to_dict`.

        Examples
        --------
        >>> text = contlib.find_equilibria(contlib.make_model("x' = 1 - 2*x")).to_json("equilibria.json")
        """
        return write_text(document.to_json(self.to_dict(**options)), path)


class Exports(Documented):
    """A result that also has rows of numbers, and tables for people."""

    #: The names that `_records` takes. The first is the default.
    _TABLES: ClassVar[tuple[str, ...]]

    @abstractmethod
    def _records(self, table: str) -> records.Records: ...

    @abstractmethod
    def _tables(self) -> list[Table]: ...

    def _chosen(self, table: str | None) -> records.Records:
        if table is not None and table not in self._TABLES:
            raise unknown("table", str(table), self._TABLES)
        return self._records(table or self._TABLES[0])

    def to_frame(self, table: str | None = None) -> pandas.DataFrame:
        """One table as a pandas data frame.

        Parameters
        ----------
        table : str, optional
            One of those that the class lists; by default the first.

        Examples
        --------
        >>> contlib.find_equilibria(contlib.make_model("x' = 1 - 2*x")).to_frame().x.round(6).tolist()
        [0.5]
        """
        return records.as_frame(self._chosen(table))

    def to_csv(self, path: FilePath | None = None, table: str | None = None) -> str:
        """The rows of `to_frame` as CSV, at full precision.

        Parameters
        ----------
        path : str or PathLike, optional
            A file to write the text to. The text is returned either way.
        table : str, optional
            As in `to_frame`.

        Examples
        --------
        >>> contlib.find_equilibria(contlib.make_model("x' = 1 - 2*x")).to_csv("equilibria.csv").split()[0]
        'label,type,unstable,x'
        """
        return write_text(records.as_csv(self._chosen(table)), path)

    def summary(self) -> str:
        """The tables that the command prints.

        Examples
        --------
        >>> "stable node" in contlib.find_equilibria(contlib.make_model("x' = 1 - 2*x")).summary()
        True
        """
        from ..output.tables.terminal import as_text

        return as_text(self._tables())

    def _repr_html_(self) -> str:
        from ..output.tables.markup import as_html

        return as_html(self._tables())
