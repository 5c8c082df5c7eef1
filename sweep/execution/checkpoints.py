"""`FILE.parts/`: the finished chunks of a study that has no result yet.

No file in it is changed once it has its name, and none is locked. The first job to put the
folder in place fixes the seed for all others.
"""

import contextlib
import os
import shutil
import socket
import time
import uuid
from pathlib import Path
from typing import Any

from sweep.errors import InputError, listing
from sweep.execution import bundles
from sweep.execution.bundles import Arrays, Damaged
from sweep.execution.division import Division
from sweep.execution.stopping import uninterrupted
from sweep.study.source import CHECKPOINT_FORMAT, Source

_MANIFEST = "study.zip"
_FIRST_SAVE_SECONDS, _LONGEST_UNSAVED_SECONDS = 1.0, 600.0
MOST_UNSAVED_BYTES = 64 * 2**20
_ABANDONED_SECONDS = 86_400


class Displaced(OSError):
    """Another job has put other work in the folder's place."""


class Checkpoints:
    """`writer` names the job that saves: the whole study, or one shard."""

    def __init__(self, result: Path, writer: str = "all") -> None:
        self.folder, self.writer = Path(f"{result}.parts"), writer
        self.identity: dict[str, Any] = {}
        self.stored: dict[int, list[Path]] = {}
        self.damaged = 0
        self._unsaved: dict[int, Arrays] = {}
        self._unsaved_bytes = 0
        self._began = self._saved_at = time.monotonic()

    def format(self) -> int:
        """The format in which the work is to go on."""
        header = self._any_header() if self.folder.is_dir() else None
        if header is None:
            return CHECKPOINT_FORMAT
        self._require_format(header, self.folder)
        return header["format"]

    def division(self) -> Division | None:
        """How the work so far is cut into shards, if that is known."""
        try:
            return self.manifest()[1]
        except InputError:
            return None

    def open(self, source: Source, seed_given: bool, shards: Division | None = None) -> int:
        """Join the work on a resolved study, or begin it. Returns the seed to use."""
        self.identity = {
            "format": source.format,
            "fingerprint": source.fingerprint,
            "seed": source.keys["seed"],
        }
        if not self._create(source, shards):
            header = self._any_header()
            if header and not seed_given:
                self.identity["seed"] = header.get("seed")
            if header and header.get("fingerprint") != self.identity["fingerprint"]:
                self._require_same_study(source, header)
            self._require_same(header or self.identity, self.folder)
            self._index()
            self._sweep_temporaries()
            source = source.with_keys(seed=self.identity["seed"])
            if not self._manifest_is_current(source, shards):
                self._write_manifest(self.folder, source, shards or self.division())
        return self.identity["seed"]

    def _require_same_study(self, source: Source, header: dict[str, Any]) -> None:
        try:
            stored = self.manifest()[0]
        except InputError:
            return
        if differences := source.differences_from(stored):
            self._refuse(self.folder, f"of a different study or model: {listing(differences, 5)}")
        if source.format == 1:
            # That format's fingerprint took in comments and layout too.
            self.identity["fingerprint"] = header.get("fingerprint")

    def _create(self, source: Source, shards: Division | None) -> bool:
        if self.folder.is_dir():
            return False
        draft = self.folder.with_name(bundles.temporary_name())
        draft.mkdir()
        try:
            self._write_manifest(draft, source, shards)
            draft.rename(self.folder)
        except OSError:
            if not self.folder.is_dir():
                raise
            return False
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return True

    def _write_manifest(self, folder: Path, source: Source, shards: Division | None) -> None:
        header = self.identity | {"keys": source.keys, "model": source.model_text, "shards": None}
        header["inputs"] = dict(source.inputs)
        if shards:
            header |= {"shards": shards.count, "array": [shards.first, shards.step]}
        tables = {"table": source.table} if source.table else {}
        bundles.write_bundle(folder / _MANIFEST, header, tables)

    def _manifest_is_current(self, source: Source, shards: Division | None) -> bool:
        try:
            stored, stored_shards = self.manifest()
        except InputError:
            return False
        same_text = stored.keys == source.keys and stored.model_text == source.model_text
        return same_text and shards in (None, stored_shards)

    def manifest(self) -> tuple[Source, Division | None]:
        """The study that the folder is for, and how it is cut into shards."""
        path = self.folder / _MANIFEST
        try:
            header, entries = bundles.read_header(path)
            self._require_format(header, path)
            table = bundles.read_entry(path, "table") if entries else None
        except Damaged:
            raise InputError(f"{path}: this is damaged. Run any shard again to mend it.") from None
        source = Source(
            header["keys"],
            str(path),
            model_text=header["model"],
            table=table,
            format=header["format"],
            inputs=header.get("inputs", {}),
        )
        count = header["shards"]
        return source, Division(count, *header.get("array", ())) if count else None

    def _any_header(self) -> dict[str, Any] | None:
        for path in [self.folder / _MANIFEST, *self.folder.glob("*.zip")]:
            with contextlib.suppress(Damaged):
                return bundles.read_header(path)[0]
        return None

    def _require_format(self, header: dict[str, Any], path: Path) -> None:
        if header.get("format") not in range(1, CHECKPOINT_FORMAT + 1):
            self._refuse(path, f"in format {header.get('format')}, which this version cannot read")

    def _require_same(self, header: dict[str, Any], path: Path) -> None:
        self._require_format(header, path)
        if header["format"] != self.identity["format"]:
            self._refuse(path, "that another version of episweep began at the same time")
        if header.get("fingerprint") != self.identity["fingerprint"]:
            self._refuse(path, "of a different study or model")
        if header.get("seed") != self.identity["seed"]:
            self._refuse(path, f"with a different seed, {header.get('seed')}")

    def _refuse(self, path: Path, what: str) -> None:
        raise InputError(
            f"{path}: this holds unfinished work {what}. Finish that, name another result "
            "with -o, or discard it with --restart."
        )

    def _index(self) -> None:
        # With hundreds of shards, each must not read the files of all the others.
        writers = ["*"] if self.writer == "all" else [self.writer, "all"]
        for path in sorted(p for name in writers for p in self.folder.glob(f"{name}.*.zip")):
            try:
                header, names = bundles.read_header(path)
            except Damaged:
                self.damaged += 1
                continue
            self._require_same(header, path)
            for name in filter(str.isdecimal, names):
                self.stored.setdefault(int(name), []).append(path)

    def _sweep_temporaries(self) -> None:
        for path in self.folder.glob(".*.tmp"):
            with contextlib.suppress(OSError, ValueError):
                host, pid, _ = path.name[1:].rsplit("~", 2)
                old = time.time() - path.stat().st_mtime > _ABANDONED_SECONDS
                if old or (host == socket.gethostname() and not _is_running(int(pid))):
                    path.unlink()

    def load(self, chunk: int) -> dict[str, Any] | None:
        for path in self.stored.get(chunk, ()):
            try:
                return bundles.read_entry(path, chunk)
            except Damaged:
                self.damaged += 1
        return None

    def keep(self, chunk: int, piece: Arrays) -> None:
        """Save soon. The wait grows with the job's age, which keeps the files few."""
        self._unsaved[chunk] = piece
        self._unsaved_bytes += sum(array.nbytes for array in piece.values())
        now = time.monotonic()
        wait = min(max(_FIRST_SAVE_SECONDS, 0.2 * (now - self._began)), _LONGEST_UNSAVED_SECONDS)
        if now - self._saved_at >= wait or self._unsaved_bytes >= MOST_UNSAVED_BYTES:
            self.save()

    def save(self) -> None:
        with uninterrupted():
            if self._unsaved:
                self._require_own_folder()
                path = self.folder / f"{self.writer}.{uuid.uuid4().hex[:12]}.zip"
                bundles.write_bundle(path, self.identity, self._unsaved)
            self._unsaved, self._unsaved_bytes, self._saved_at = {}, 0, time.monotonic()

    def _require_own_folder(self) -> None:
        """Pieces saved among another study's would have its folder refused."""
        with contextlib.suppress(Damaged):
            header = bundles.read_header(self.folder / _MANIFEST)[0]
            if any(header.get(key) != value for key, value in self.identity.items()):
                raise Displaced

    def temporary(self) -> Path:
        return self.folder / bundles.temporary_name()

    def remove(self) -> None:
        # The manifest goes last, so that a kill in between leaves a folder that is still known.
        for path in [*self.folder.glob("*.*.zip"), *self.folder.glob(".*.tmp")]:
            with contextlib.suppress(OSError):
                path.unlink()
        with contextlib.suppress(OSError):
            (self.folder / _MANIFEST).unlink(missing_ok=True)
            self.folder.rmdir()


def _is_running(pid: int) -> bool:
    try:
        # On Windows, signal 0 would end the process.
        if os.name == "posix":
            os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True
