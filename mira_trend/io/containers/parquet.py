"""Parquet and Arrow tables, with an observation or a whole light curve in each row, as flat tables."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pandas as pd

from mira_trend.io.containers.decode import check_size
from mira_trend.io.tables.roles import plain_name, recognise
from mira_trend.support.errors import InputError, UnreadableError, blaming

MARK = b"PAR1"
_ROWS_AT_ONCE, _CURVES_AT_ONCE = 65_536, 256
_BUFFER_BYTES = 1 << 20
_LAST_RESORT_NAMES = ("id", "indexlevel0", "healpix29")  # of the column that names a row's light curve


@contextmanager
def reading() -> Iterator[None]:
    """Turn Arrow's errors into ours."""
    import pyarrow as pa

    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise UnreadableError(
            f"This is no readable Parquet table ({error}). Fetch or write it again."
        ) from None


def _is_list(kind: Any) -> bool:
    return hasattr(kind, "value_field")


def _is_nested(kind: Any) -> bool:
    return _is_list(kind) or (kind.num_fields > 0 and all(_is_list(field.type) for field in kind))


def holds_curves(schema: Any) -> bool:
    """Tell whether each row holds a whole light curve."""
    return any(_is_nested(field.type) for field in schema)


def star_column(schema: Any) -> str | None:
    """Return the column that names each row's star."""
    names = [field.name for field in schema if not _is_nested(field.type)]
    roles, plain = recognise(names), list(map(plain_name, names))
    places = [roles.get("star"), roles.get("identifier")]
    places += [plain.index(name) for name in _LAST_RESORT_NAMES if name in plain and holds_curves(schema)]
    return next((names[place] for place in places if place is not None), None)


def as_arrow(source: Any, *, even_if_flat: bool = False) -> Any:
    """Return an Arrow table, or a frame with lists or a nested column, as an Arrow table; else None."""
    if not isinstance(source, pd.DataFrame):
        return source if hasattr(source, "to_batches") else None
    first = next(source.head(1).itertuples(index=False), ())
    if not even_if_flat and not any(
        isinstance(value, list | np.ndarray | pd.DataFrame | dict) for value in first
    ):
        return None
    import pyarrow as pa

    with reading():
        return pa.Table.from_pandas(pd.DataFrame(source))


def _lists(table: Any) -> dict[str, dict[str, Any]]:
    """Return the groups of list columns: each nested column's, and the plain lists together."""
    import pyarrow as pa

    plain, groups = {}, {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        kind = column.type
        if _is_list(kind) and kind.value_type.num_fields:  # a list of records
            lengths = column.combine_chunks().value_lengths().fill_null(0).to_numpy()
            offsets, records = np.r_[0, np.cumsum(lengths)], column.combine_chunks().flatten()
            parts = zip(records.type, records.flatten(), strict=True)
            groups[name] = {field.name: pa.LargeListArray.from_arrays(offsets, part) for field, part in parts}
        elif _is_list(kind):
            plain[name] = column.combine_chunks()
        elif _is_nested(kind):
            parts = zip(kind, column.combine_chunks().flatten(), strict=True)
            groups[name] = {field.name: part for field, part in parts}
    return groups | {"": plain} if plain else groups


def flattened(table: Any, star: str | None = None, nested: str | None = None) -> pd.DataFrame:
    """Return a row for each observation, with the column `star` renamed as that."""
    import pyarrow as pa

    with reading():
        columns = {field.name: table[field.name] for field in table.schema if not field.type.num_fields}
        if (groups := _lists(table)) or nested:
            star = star or star_column(table.schema)
            lists = _of_observations(groups, nested)
            times = list(lists.values())[_time_among(lists) or 0]
            lengths = times.value_lengths().fill_null(0).to_numpy()
            check_size(0, int(lengths.sum()))
            rows = np.repeat(np.arange(len(table)), lengths)
            alike = {
                n: v for n, v in lists.items() if np.array_equal(v.value_lengths().fill_null(0), lengths)
            }
            if (
                uneven := {
                    list(lists)[at] for role, at in recognise(list(lists)).items() if role != "comment"
                }
                - alike.keys()
            ):
                raise UnreadableError(
                    f"The lists in {min(uneven)!r} are not as long as those of the times. Correct them."
                )
            of_rows = {
                name: values.take(rows)
                for name, values in columns.items()
                if name == star or name not in alike
            }
            columns = {name: values.flatten() for name, values in alike.items()} | of_rows
        if star:
            columns["star"] = columns.pop(star).cast(pa.string())
        return pa.table(columns).to_pandas(integer_object_nulls=True)


def _time_among(lists: dict[str, Any]) -> int | None:
    return recognise([name.removeprefix("g_transit_") for name in lists]).get("time")


def _of_observations(groups: dict[str, dict[str, Any]], wanted: str | None) -> dict[str, Any]:
    timed = [name for name, lists in groups.items() if _time_among(lists) is not None] or list(groups)
    if wanted in groups or (wanted is None and len(timed) == 1):
        return groups[wanted or timed[0]]
    if not any(timed):
        raise UnreadableError("--sheet cannot be used: this table has no nested column. Leave it out.")
    problem = (
        f"There is no nested column {wanted!r}" if wanted else "Several nested columns hold light curves"
    )
    raise UnreadableError(f"{problem}. Give {' or '.join(f'--sheet {name}' for name in timed if name)}.")


def from_bytes(data: bytes, nested: str | None = None) -> pd.DataFrame:
    """Read a whole file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    with reading():
        file = pq.ParquetFile(pa.BufferReader(data))
        check_size(0, file.metadata.num_rows)
        return flattened(file.read(use_threads=False), nested=nested)


class DataFile(NamedTuple):
    """A file of a data set, with the columns that its folders' names give, as in ``band=g``."""

    path: Path
    keys: tuple[tuple[str, str], ...] = ()

    @classmethod
    def under(cls, top: Path, path: Path) -> "DataFile":
        """Return a file that lies at some depth in a folder."""
        pairs = (folder.partition("=") for folder in path.relative_to(top).parts[:-1])
        return cls(path, tuple((key, unquote(value)) for key, equals, value in pairs if equals))

    def opened(self) -> Any:
        """Return the file, to be read a buffer at a time."""
        import pyarrow.parquet as pq

        return pq.ParquetFile(
            self.path, buffer_size=_BUFFER_BYTES, pre_buffer=False, page_checksum_verification=True
        )

    def with_keys(self, table: Any) -> Any:
        """Add the folders' columns to some of the rows."""
        import pyarrow as pa

        for key, value in self.keys:
            if key not in table.column_names:
                table = table.append_column(key, pa.repeat(value, len(table)))
        return table

    def schema(self) -> Any:
        """Return its columns, with the folders'."""
        with reading(), self.opened() as file:
            return self.with_keys(file.schema_arrow.empty_table()).schema

    def size(self) -> int:
        """Return its number of rows."""
        with blaming(self.path), reading(), self.opened() as file:
            return int(file.metadata.num_rows)

    def tables(self) -> Iterator[Any]:
        """Yield its rows, a few at a time."""
        import pyarrow as pa

        with blaming(self.path), reading(), self.opened() as file:
            size = _CURVES_AT_ONCE if holds_curves(file.schema_arrow) else _ROWS_AT_ONCE
            for batch in file.iter_batches(size, use_threads=False):
                yield self.with_keys(pa.Table.from_batches([batch]))
