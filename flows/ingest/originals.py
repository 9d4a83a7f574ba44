"""Compressed copies of the loaded files, so that changed settings reach rows whose files are gone.

They lie beside the database: DuckDB would rewrite all of a table's blobs to append one.
"""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import zstandard

from ..digests import sha256_of
from ..warehouse.store import Warehouse

_WORTH_THREADS_BYTES = 8 << 20
_READ_BYTES = 1 << 18


def pack(file: Path, packed: Path) -> None:
    size = file.stat().st_size
    threads = -1 if size > _WORTH_THREADS_BYTES else 0
    compressor = zstandard.ZstdCompressor(level=-1, threads=threads)
    with file.open("rb") as source, packed.open("wb") as target:
        compressor.copy_stream(source, target, size, read_size=_READ_BYTES)
        target.flush()
        os.fsync(target.fileno())


@dataclass(frozen=True)
class Originals:
    folder: Path

    def _path(self, sha256: str) -> Path:
        return self.folder / f"{sha256}.zst"

    def keep(self, packed: Iterable[tuple[str, Path]]) -> None:
        """Takes in those of the (digest, packed file) that exist. Call it before loading.

        A digest may come twice: from a source that read the file, and from one that refused it.
        """
        self.folder.mkdir(exist_ok=True)
        for sha256, file in packed:
            if file.exists():
                file.replace(self._path(sha256))

    def restore(self, sha256: str, target: Path, log: Path | None) -> None:
        """Writes `target` from the copy, or else from the `log` itself; or else not at all."""
        with (
            suppress(FileNotFoundError, zstandard.ZstdError),
            self._path(sha256).open("rb") as packed,
            target.open("wb") as unpacked,
        ):
            zstandard.ZstdDecompressor().copy_stream(packed, unpacked)
        if target.exists() and sha256_of(target) == sha256:
            return
        if log and log.is_file() and sha256_of(shutil.copyfile(log, target)) == sha256:
            self.folder.mkdir(exist_ok=True)
            pack(target, self._path(sha256))
        else:
            target.unlink(missing_ok=True)

    def replace_missing(self, warehouse: Warehouse, root: Path, scratch: Path) -> None:
        """Copies again the loaded files that have lost their copy, while they are still there."""
        newest = "select file, arg_max(sha256, load_id) from loads group by file"
        for file, sha256 in warehouse.rows(newest):
            if not self._path(sha256).exists():
                # A log that cannot be opened is reported when it is read.
                with suppress(PermissionError):
                    self.restore(sha256, scratch / "unpacked", root / file)

    def drop_unused(self, warehouse: Warehouse) -> None:
        """Call it after committing."""
        used = {self._path(sha256) for (sha256,) in warehouse.rows("select sha256 from loads")}
        for file in set(self.folder.glob("*.zst")) - used:
            file.unlink()
