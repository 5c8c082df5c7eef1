"""From a checked study to its result: compute the chunks that are missing, and combine them."""

import errno
import os
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from sweep.errors import InputError, RunsFailed
from sweep.execution.checkpoints import Checkpoints, Displaced
from sweep.execution.cluster import on_cluster
from sweep.execution.division import Division
from sweep.execution.inputs import inputs_attribute, refuse_input
from sweep.execution.progress import progress
from sweep.execution.provenance import provenance
from sweep.execution.stopping import uninterrupted
from sweep.execution.threads import in_order
from sweep.methods import plan
from sweep.methods.common.method import Method
from sweep.methods.common.tally import Piece
from sweep.results import storage
from sweep.results.result import Result
from sweep.study.source import Source


@dataclass
class Runner:
    method: Method
    workers: int
    show_progress: bool = False
    client: Any = None
    checkpoints: Checkpoints | None = None

    def in_memory(self) -> Result:
        result = Result(self.method.variables)
        self._fill(result)
        result.attrs["format_version"] = storage.FORMAT_VERSION
        return result

    def to_file(
        self, out: Path, force: bool = False, restart: bool = False, was_absent: bool = False
    ) -> None:
        """`was_absent` says that `out` did not exist when the job started."""
        check_destination(out, self.method.study.source)
        if not force and (was_absent or Checkpoints(out).folder.is_dir()) and self.is_finished(out):
            # A twin has finished meanwhile, or the job was killed with its result in place.
            Checkpoints(out).remove()
            return
        refuse_existing(out, force)
        with self.beside_other_jobs(out):
            self.finish(out, self.join(Checkpoints(out), restart))

    @contextmanager
    def beside_other_jobs(self, out: Path) -> Iterator[None]:
        """End well if another job finishes this study first, and clears its checkpoints away."""
        before = _stamp(out)
        try:
            yield
        except OSError as error:
            gone = error.errno in (errno.ENOENT, errno.ESTALE, errno.ENOTEMPTY)
            ours = f"{out.name}.parts" in f"{error.filename} {error.filename2}"
            if not (isinstance(error, Displaced) or (gone and (ours or error.filename is None))):
                raise
            if _stamp(out) == before or not self.is_finished(out):
                raise InputError(
                    f"{out}: another job has this file, or {out}.parts was deleted while this "
                    "one ran. Let that job end, or name another result with -o."
                ) from None
            if not isinstance(error, Displaced):
                Checkpoints(out).remove()
            self.checkpoints = None

    def join(
        self, checkpoints: Checkpoints, restart: bool, shards: Division | None = None
    ) -> Checkpoints:
        """Take up the stored work, and its seed if the study names none."""
        study = self.method.study
        if restart:
            checkpoints.remove()
        if (begun_in := checkpoints.format()) != study.source.format:
            self._plan_again(replace(study.source, format=begun_in))
        seed = checkpoints.open(self.method.study.source, study.keys.seed is not None, shards)
        if seed != study.seed:
            self._plan_again(self.method.study.source.with_keys(seed=seed))
        self.checkpoints = checkpoints
        return checkpoints

    def _plan_again(self, source: Source) -> None:
        # A resolved study reads no files, so it would not repeat the warnings about them.
        earlier = self.method.study.warnings
        self.method = plan(source)
        warnings = self.method.study.warnings
        warnings[:] = dict.fromkeys([*earlier, *warnings])

    def finish(self, out: Path, checkpoints: Checkpoints) -> None:
        try:
            with storage.writing(out, checkpoints.temporary(), self.method.variables) as result:
                result.scratch = checkpoints.folder
                self._fill(result)
                result.attrs["inputs"] = inputs_attribute(self.method.study.source.inputs, out)
        except RunsFailed as failure:
            checkpoints.save()
            raise RunsFailed(f"{failure} Finished work is kept in {checkpoints.folder}.") from None
        except InputError:
            if not any(checkpoints.folder.glob("*.*.zip")):
                checkpoints.remove()
            raise
        except BaseException:
            # The half-written result is gone by now, which frees room on a full disk.
            with uninterrupted():
                checkpoints.save()
            raise
        checkpoints.remove()

    def is_finished(self, out: Path) -> bool:
        """Whether `out` is the result of this very study."""
        study = self.method.study
        try:
            with storage.reading(out) as result:
                attrs = result.attrs
            if study.keys.seed not in (None, attrs["seed"]):
                return False
            if attrs["fingerprint"] == study.source.fingerprint:
                return True
            # Format 1 fills in other defaults, and hashes the very text of the model.
            ours = plan(replace(study.source, format=1)).study.source
            theirs = replace(ours, model_text=attrs["model"])
            return attrs["fingerprint"] == theirs.fingerprint and not ours.differences_from(theirs)
        except InputError:
            return False

    def _fill(self, result: Result) -> None:
        began, method = time.perf_counter(), self.method
        result.attrs |= provenance(method.study) | method.evaluator.attributes
        for warning in method.study.warnings:
            result.warn(warning)

        def checked(pieces: Generator[Piece, None, None]) -> Generator[Piece, None, None]:
            for piece in pieces:
                yield piece
                result.check()

        # One BLAS thread to each worker: more would fight for cores and change the rounding.
        with threadpool_limits(1), closing(self.pieces(range(method.chunks))) as pieces:
            method.summarise(checked(pieces), result)
            method.audit(result)
        result.attrs |= {"workers": self.workers, "seconds": time.perf_counter() - began}

    def pieces(self, chunks: Sequence[int]) -> Generator[Piece, None, None]:
        method, checkpoints = self.method, self.checkpoints
        total = sum(map(method.runs_in, chunks))
        with (
            progress(total, self.show_progress) as advance,
            closing(self._fetch(chunks)) as fetched,
        ):
            for chunk, (piece, stored) in zip(chunks, fetched, strict=True):
                if checkpoints and not stored:
                    checkpoints.keep(chunk, piece)
                advance(method.runs_in(chunk), stored)
                yield piece

    def _fetch(self, chunks: Sequence[int]) -> Generator[tuple[Piece, bool], None, None]:
        """Each piece, and whether it came from a checkpoint."""
        method, checkpoints = self.method, self.checkpoints

        def fetch(chunk: int) -> tuple[Piece, bool]:
            piece = checkpoints.load(chunk) if checkpoints else None
            if piece is None or method.is_outdated(piece):
                return method.compute(chunk), False
            return piece, True

        if self.client is not None:
            stored = checkpoints.stored if checkpoints else {}
            return on_cluster(self.client, method, chunks, stored, fetch)
        return in_order(fetch, chunks, self.workers, method.evaluator.cancel)


def _stamp(path: Path) -> tuple[int, int] | None:
    """Changes when the file is replaced."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns


def check_destination(out: Path, source: Source) -> None:
    refuse_input(out, source.inputs.items())
    if out.is_dir() or not out.name:
        raise InputError(f"{out}: this is a folder. Name a file, such as {out / 'result.h5'}.")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{out}: its folder cannot be made ({error.strerror}). Choose another place."
        ) from None
    if not os.access(out.parent, os.W_OK):
        raise InputError(f"{out}: its folder cannot be written to. Choose another place.")


def refuse_existing(out: Path, force: bool) -> None:
    if out.exists() and not force:
        raise InputError(
            f"{out}: this file already exists. Replace it with --force (force=True in Python), "
            "or name another with -o."
        )
