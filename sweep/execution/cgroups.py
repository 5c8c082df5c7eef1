"""The CPU quota of this process's control group, and of every group above it."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath


def cpu_quota(process: Path = Path("/proc/self")) -> int | None:
    """The tightest quota in cores, rounded up. None if there is none, or no way to know."""
    quotas = []
    with suppress(OSError, ValueError):
        for group in _groups(process):
            # A group with no quota lacks the file, or has "max" in version 2 and -1 in version 1.
            for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
                with suppress(OSError, ValueError):
                    words = " ".join((group / name).read_text() for name in files).split()
                    quota, period = map(int, words)
                    if quota > 0 and period > 0:
                        quotas.append(math.ceil(quota / period))
    return min(quotas, default=None)


def _groups(process: Path) -> Iterator[Path]:
    own = {}
    for line in (process / "cgroup").read_text(errors="surrogateescape").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in (process / "mountinfo").read_text(errors="surrogateescape").splitlines():
        mount, _, system = line.partition(" - ")
        if (group := own.get(system.partition(" ")[0])) is None:
            continue
        # A container may mount only its own part of the tree.
        root, point = map(_unescaped, mount.split()[3:5])
        if group.is_relative_to(root) and ".." not in group.parts:
            below = group.relative_to(root)
            yield from (Path(point, part) for part in (below, *below.parents))


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), field)
