"""What was released stays as it was. A later release adds its own files and its own list of sums.

Each `*.sha256` here is the output of `sha256sum`, run from the root of the repository.
"""

import hashlib
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SUMS = [
    (line[66:], line[:64])
    for path in sorted(HERE.glob("*.sha256"))
    for line in path.read_text().splitlines()
]


@pytest.mark.parametrize(("name", "digest"), SUMS, ids=[name for name, _ in SUMS])
def test_a_released_file_is_unchanged(name, digest):
    found = hashlib.sha256((ROOT / name).read_bytes()).hexdigest()
    assert found == digest, f"{name} is frozen. Restore it, and put what is new in another file."


@pytest.mark.parametrize(
    ("folder", "pattern"), [("tests/stored/format-1", "**/*"), ("tests/released", "*442f366*.py")]
)
def test_a_release_gains_no_file(folder, pattern):
    paths = [path for path in (ROOT / folder).glob(pattern) if path.is_file()]
    assert paths
    assert {path.relative_to(ROOT).as_posix() for path in paths} <= dict(SUMS).keys()
