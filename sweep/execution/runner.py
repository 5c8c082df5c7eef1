"""From a checked study to its result: compute the chunks that are missing, and combine them."""

import os
import time
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from sweep.errors import InputError, RunsFailed
from sweep.execution.checkpoints import Checkpoints
from sweep.execution.cluster import on_cluster
from sweep.execution.progress import progress
from sweep.execution.provenance import provenance
from sweep.execution.stopping import uninterrupted
from sweep.execution.threads import in_order
from sweep.methods import plan
from sweep.methods.common.method import Method
from sweep.methods.common.tally import Piece
from sweep.results import storage
from sweep.results.result import Result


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

    def to_file(self, out: Path, force: bool = False, restart: bool = False) -> None:
        check_destination(out)
        if Checkpoints(out).folder.is_dir() and self.is_finished(out) and not force:
            # The job was killed after it had put the result in place.
            Checkpoints(out).remove()
            return
        refuse_existing(out, force)
        self.finish(out, self.join(Checkpoints(out), restart))

    def join(
        self, checkpoints: Checkpoints, restart: bool, shards: int | None = None
    ) -> Checkpoints:
        """Take up the stored work, and its seed if the study names none."""
        study = self.method.study
        if restart:
            checkpoints.remove()
        if (begun_in := checkpoints.format()) != study.source.format:
            self.method = plan(replace(study.source, format=begun_in))
        seed = checkpoints.open(self.method.study.source, study.keys.seed is not None, shards)
        if seed != study.seed:
            self.method = plan(self.method.study.source.with_keys(seed=seed))
        self.checkpoints = checkpoints
        return checkpoints

    def finish(self, out: Path, checkpoints: Checkpoints) -> None:
        try:
            with storage.writing(out, checkpoints.temporary(), self.method.variables) as result:
                result.scratch = checkpoints.folder
                self._fill(result)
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
                same_seed = study.keys.seed in (None, result.attrs["seed"])
                return same_seed and result.attrs["fingerprint"] == study.source.fingerprint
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


def check_destination(out: Path) -> None:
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
