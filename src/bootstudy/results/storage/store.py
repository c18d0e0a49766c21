"""replicates/: every replication's outcome, which is also the checkpoint. docs/results.md gives the format.

A file belongs to one cell and is named after it and after its own content, so a damaged file is noticed and
files from different runs never collide. Files are only added, or replaced by one that holds all their rows.
"""

import hashlib
import json
import re
import sys
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from bootstudy.methods.columns import OTHERS
from bootstudy.results.storage.files import is_in_use, publish, refuse_in_use, remove, remove_scratch, scratch_file
from bootstudy.results.storage.manifest import KEY_COLUMNS, Manifest
from bootstudy.results.storage.schema import LABELS, conform, filled_columns, schema_of

Labels = tuple[str, str, int, str]
Range = tuple[int, int]

GROUP_ROWS = 2**16
# Files with so many rows on average are not worth the time to merge them.
LARGE_FILE = 20_000
_MAX_CACHED_FOOTERS = 200
_NAME = re.compile(r"([0-9a-f]{16})-([0-9a-f]{16})\.parquet")


@dataclass(frozen=True)
class Piece:
    """Consecutive replications of one series: a row group, or what is left of one after `forget`."""

    series: str
    start: int
    stop: int
    labels: Labels
    # The versions of the libraries that drew its samples. None in a file of release 0.2 or earlier.
    drawn_by: str | None = None
    path: Path = Path()
    group: int = 0
    fields: tuple[pa.Field, ...] = ()  # of its file, without the labels
    skipped: int = 0  # the rows of the group that come before it

    def part(self, start: int, stop: int) -> "Piece":
        """The piece that holds just these of its replications."""
        return replace(self, start=start, stop=stop, skipped=self.skipped + start - self.start)


def _folders(folder: Path) -> tuple[Path, Path, Path]:
    """Where work is kept that the present spec uses, where the rest is, and where release 0.2 kept the rest."""
    return folder / "replicates", folder / "unused", folder / "replicates/_unused"


def stored_files(folder: Path) -> list[Path]:
    """The files of outcomes in a results folder, whether the present spec uses them or not."""
    paths = [path for subfolder in _folders(folder) for path in subfolder.glob("*.parquet")]
    return sorted(path for path in paths if _NAME.fullmatch(path.name))


class Store:
    """The saved outcomes of a folder, found by reading and verifying every file once.

    The arguments `cell` and `series` are fingerprints.
    """

    def __init__(self, folder: Path, manifest: Manifest, owner: str = "run") -> None:
        self.live, self.unused, self._formerly_unused = _folders(folder)
        self._drawn_by = manifest.sampling_libraries()  # for new blocks
        self._outdated: dict[str, set[Path]] = defaultdict(set)  # by cell, the files that `tidy` must rewrite
        self.owner = owner
        self.schema = schema_of(manifest.methods)
        self.cells: dict[str, dict[str, list[Piece]]] = defaultdict(lambda: defaultdict(list))
        self.damaged: list[Path] = []
        self.has_forgotten = False
        self._footers: dict[Path, pq.FileMetaData] = {}
        for path in stored_files(folder):
            self._add(path, verify=True)

    def clean(self) -> None:
        """Remove the damaged files, and the scratch files that a killed run left."""
        for path in self.damaged:
            remove(path)
        for folder in (self.live, self.unused, self._formerly_unused):
            remove_scratch(folder, self.owner)

    def pieces(self, cell: str, series: str) -> Sequence[Piece]:
        """The pieces of a series. They are in no order, and may overlap."""
        return self.cells[cell].get(series, ())

    def stored(self, cell: str, series: str) -> list[Range]:
        """The replications held, as ascending ranges with gaps between them."""
        ranges: list[Range] = []
        for start, stop in sorted((piece.start, piece.stop) for piece in self.pieces(cell, series)):
            if ranges and start <= ranges[-1][1]:
                last_start, last_stop = ranges[-1]
                ranges[-1] = last_start, max(last_stop, stop)
            else:
                ranges.append((start, stop))
        return ranges

    def missing(self, cell: str, series: str, count: int) -> list[Range]:
        """The replications below `count` that are not held, as ascending ranges."""
        gaps = []
        gap_start = 0
        for start, stop in self.stored(cell, series):
            gaps.append((gap_start, min(start, count)))
            gap_start = stop
        gaps.append((gap_start, count))
        return [(start, stop) for start, stop in gaps if start < stop]

    def filled(self, cell: str, series: str, stop: int) -> set[str]:
        """The columns that are not null throughout the replications below `stop`."""
        pieces = [piece for piece in self.pieces(cell, series) if piece.start < stop]
        fields = {field.name: field for piece in pieces for field in piece.fields}
        filled: set[str] = set()
        for start in range(0, stop, GROUP_ROWS):
            undecided = pa.schema([field for name, field in fields.items() if name not in filled])
            for table in self.parts(cell, series, start, min(start + GROUP_ROWS, stop), undecided):
                filled.update(filled_columns(table))
        return filled

    def others(self, cell: str, series: str, stop: int = sys.maxsize) -> set[str]:
        """The columns `others.k` of an analysis's other numbers, in the replications below `stop`."""
        keys = set()
        for table in self.parts(cell, series, 0, stop, pa.schema([self.schema.field(OTHERS)])):
            keys.update(table[OTHERS].combine_chunks().keys.unique().to_pylist())
        return {f"{OTHERS}.{key}" for key in keys}

    def failures(self, cell: str, series: str, stop: int = sys.maxsize) -> Iterator[tuple[int, str]]:
        """The replications below `stop` that are stored as failures, each with its reason."""
        schema = pa.schema([self.schema.field("replication"), self.schema.field("failure")])
        for table in self.parts(cell, series, 0, stop, schema):
            if table["failure"].null_count < len(table):
                failed = table.filter(table["failure"].is_valid())
                yield from zip(failed["replication"].to_pylist(), failed["failure"].to_pylist(), strict=True)

    def read(self, cell: str, series: str, start: int, stop: int, schema: pa.Schema) -> pa.Table:
        """These columns of the stored outcomes in a range, in order, each once."""
        return pa.concat_tables([schema.empty_table(), *self.parts(cell, series, start, stop, schema)])

    def parts(self, cell: str, series: str, start: int, stop: int, schema: pa.Schema) -> Iterator[pa.Table]:
        """The rows that `read` gives, as a table for each piece that holds some of them."""
        for piece in sorted(self.pieces(cell, series), key=lambda piece: (piece.start, -piece.stop)):
            low, high = max(start, piece.start), min(stop, piece.stop)
            if low < high:
                table = self._read_row_group(piece, schema)
                yield conform(table.slice(piece.skipped + low - piece.start, high - low), schema)
                start = high

    def _read_row_group(self, piece: Piece, schema: pa.Schema) -> pa.Table:
        """The whole row group of a piece, with the columns of the schema that its file has."""
        names = [field.name for field in piece.fields if field.name in schema.names]
        with piece.path.open("rb") as file:
            reader = pq.ParquetFile(file, metadata=self._footers.get(piece.path))
            if len(self._footers) < _MAX_CACHED_FOOTERS:
                self._footers[piece.path] = reader.metadata
            return reader.read_row_group(piece.group, columns=names, use_threads=False)

    def add_block(self, cell: str, start: int, tables: dict[str, tuple[Labels, pa.Table]]) -> None:
        """Save a block as a new file. `tables` has the labels and the outcomes of each series, from `start` on."""
        pieces = [
            Piece(series, start, start + len(table), labels, self._drawn_by)
            for series, (labels, table) in tables.items()
        ]
        self._write(self.live, cell, self.schema, pieces, (table for _, table in tables.values()))

    def forget(self, cell: str, series: str, replications: Iterable[int] | None = None) -> None:
        """Drop these replications of a series, or all of them. The next `tidy` removes them from the files."""
        self.has_forgotten = True
        pieces = self.cells[cell].pop(series, [])
        self._outdated[cell].update(piece.path for piece in pieces)
        if replications is None:
            return
        dropped = sorted(replications)
        for piece in pieces:
            inside = dropped[bisect_left(dropped, piece.start) : bisect_left(dropped, piece.stop)]
            for before, after in pairwise([piece.start - 1, *inside, piece.stop]):
                if before + 1 < after:
                    self.cells[cell][series].append(piece.part(before + 1, after))

    def attribute(self, cell: str, series: str, drawn_by: str) -> None:
        """Say which libraries drew the samples of a series. The next `tidy` writes that into the files."""
        pieces = self.cells[cell][series]
        self._outdated[cell].update(piece.path for piece in pieces if piece.drawn_by != drawn_by)
        pieces[:] = [replace(piece, drawn_by=drawn_by) for piece in pieces]

    def tidy_all(self, wanted: dict[str, dict[str, Labels]], *, merge: bool) -> None:
        """Tidy every cell. A shard must not: shards only ever add files, which is what lets them share a folder."""
        for cell in list(self.cells):
            self.tidy(cell, wanted.get(cell, {}), merge=merge)

    def tidy(self, cell: str, wanted: dict[str, Labels], *, merge: bool = True) -> None:
        """Leave one file with the wanted series under their present labels, and one with the rest.

        Without `merge`, a cell whose pieces have the right place, labels and columns is left in its many files.
        So is one whose files are large, or in use.
        """
        pieces = [piece for of_series in self.cells[cell].values() for piece in of_series]
        outdated = self._outdated.pop(cell, set())
        old_files = {piece.path for piece in pieces} | outdated
        must_rewrite = bool(outdated) or not all(self._is_in_place(piece, wanted) for piece in pieces)
        if must_rewrite or (merge and self._is_worth_merging(cell, pieces, old_files)):
            self._replace_files(cell, wanted, old_files)

    def _is_in_place(self, piece: Piece, wanted: dict[str, Labels]) -> bool:
        if piece.series not in wanted:
            return piece.path.parent == self.unused
        has_all_columns = {field.name for field in piece.fields} >= set(self.schema.names)
        return piece.path.parent == self.live and piece.labels == wanted[piece.series] and has_all_columns

    def _is_worth_merging(self, cell: str, pieces: list[Piece], files: set[Path]) -> bool:
        if len(files) == len({path.parent for path in files}):  # no folder has two
            return False
        rows = sum(piece.stop - piece.start for piece in pieces)
        distinct_rows = sum(stop - start for series in self.cells[cell] for start, stop in self.stored(cell, series))
        if rows == distinct_rows and rows >= LARGE_FILE * len(files):
            return False
        return not any(map(is_in_use, files))

    def _replace_files(self, cell: str, wanted: dict[str, Labels], old_files: set[Path]) -> None:
        refuse_in_use(old_files)  # before any row is in two files
        unwanted = {series: pieces[0].labels for series, pieces in self.cells[cell].items() if series not in wanted}
        new_files = [self._rewrite(self.live, cell, wanted), self._rewrite(self.unused, cell, unwanted)]
        for path in old_files.difference(new_files):
            remove(path)
        with suppress(OSError):  # it is not empty yet, or was never there
            self._formerly_unused.rmdir()
        self._footers.clear()
        del self.cells[cell]
        for new_file in new_files:
            if new_file is not None:
                self._add(new_file)

    def _rewrite(self, folder: Path, cell: str, labels_by_series: dict[str, Labels]) -> Path | None:
        """Write all the rows of these series to one new file, and return its path. None if they have no rows."""
        fields = {field.name: field for field in self.schema}
        new_pieces = []
        for series, labels in labels_by_series.items():
            old_pieces = self.pieces(cell, series)
            fields |= {field.name: field for piece in old_pieces for field in piece.fields}
            libraries = {piece.drawn_by for piece in old_pieces if piece.drawn_by}
            drawn_by = ", or ".join(sorted(libraries)) or None
            for start, stop in self.stored(cell, series):
                for first in range(start, stop, GROUP_ROWS):
                    new_pieces.append(Piece(series, first, min(first + GROUP_ROWS, stop), labels, drawn_by))
        if not new_pieces:
            return None
        schema = pa.schema(fields.values())
        tables = (self.read(cell, piece.series, piece.start, piece.stop, schema) for piece in new_pieces)
        return self._write(folder, cell, schema, new_pieces, tables)

    def _write(
        self, folder: Path, cell: str, outcomes: pa.Schema, pieces: list[Piece], tables: Iterable[pa.Table]
    ) -> Path:
        """Write a file with a row group for each piece and its table, and take it into the store."""
        index = json.dumps([[piece.series, piece.start, piece.stop, piece.labels] for piece in pieces])
        metadata = {"bootstudy": index, "bootstudy_drawn_by": json.dumps([piece.drawn_by for piece in pieces])}
        schema = pa.schema([*LABELS, *outcomes], metadata)
        # Labels are handed over as codes, which spares hashing each; in the file they are plain text all the same.
        coded = pa.schema([*(field.with_type(pa.dictionary(pa.int8(), field.type)) for field in LABELS), *outcomes])
        repetitive = [*KEY_COLUMNS, *(field.name for field in outcomes if field.type in (pa.int32(), pa.string()))]
        options = {"use_dictionary": repetitive, "column_encoding": {"replication": "DELTA_BINARY_PACKED"}}
        with scratch_file(folder, self.owner) as scratch:
            with (
                scratch.open("wb") as file,
                pq.ParquetWriter(file, coded, write_statistics=False, store_schema=False, **options) as writer,
            ):
                writer.add_key_value_metadata(metadata)
                for piece, table in zip(pieces, tables, strict=True):
                    zeros = pa.repeat(pa.scalar(0, pa.int8()), len(table))
                    labels = [pa.DictionaryArray.from_arrays(zeros, [label], safe=False) for label in piece.labels]
                    writer.write_table(pa.Table.from_arrays([*labels, *table.columns], schema=coded), len(table))
            path = folder / f"{cell}-{_digest(scratch)}.parquet"
            publish(scratch, path)
        self._register(cell, path, schema)
        return path

    def _add(self, path: Path, *, verify: bool = False) -> None:
        """Take an existing file into the store, unless `verify` finds that its content does not match its name."""
        cell, digest = path.stem.split("-")
        try:
            if verify and _digest(path) != digest:
                self.damaged.append(path)
                return
            with path.open("rb") as file:
                self._register(cell, path, pq.read_schema(file))
        except FileNotFoundError:
            return  # another run has just merged it into a larger file

    def _register(self, cell: str, path: Path, schema: pa.Schema) -> None:
        """Record the pieces that the metadata of a file lists."""
        fields = tuple(field for field in schema if field.name not in KEY_COLUMNS)
        index = json.loads(schema.metadata[b"bootstudy"])
        drawn_by = json.loads(schema.metadata.get(b"bootstudy_drawn_by", "null")) or [None] * len(index)
        for group, (series, start, stop, labels) in enumerate(index):
            piece = Piece(series, start, stop, tuple(labels), drawn_by[group], path=path, group=group, fields=fields)
            self.cells[cell][series].append(piece)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
