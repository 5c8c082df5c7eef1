import os
import stat

import pytest

from kernels.jit.cache import cached

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs owners and permissions"),
    pytest.mark.filterwarnings("error"),
]


@pytest.fixture
def default(tmp_path, monkeypatch):
    monkeypatch.delenv("SWEEP_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "caches"))
    return tmp_path / "caches" / "episweep"


def code(if_made):
    return cached("recipe", lambda: if_made, lambda: "listing")


def test_the_default_folder_is_private_whatever_the_umask(default):
    umask = os.umask(0)
    try:
        code(b"stored")
    finally:
        os.umask(umask)
    assert stat.S_IMODE(default.stat().st_mode) == 0o700
    assert code(b"fresh") == b"stored"


@pytest.mark.parametrize("mode", [0o770, 0o707, 0o1777, None], ids=str)
def test_a_folder_of_others_is_used_only_if_named(default, monkeypatch, mode):
    code(b"stored")
    if mode:
        default.chmod(mode)
    else:
        monkeypatch.setattr(os, "geteuid", lambda: default.stat().st_uid + 1)
    with pytest.warns(UserWarning, match="not used, as .*other user.* set SWEEP_CACHE_DIR"):
        assert code(b"fresh") == b"fresh"
    assert code(b"with no second warning") == b"with no second warning"
    monkeypatch.setenv("SWEEP_CACHE_DIR", str(default))
    assert code(b"fresh") == b"stored"


def test_an_entry_that_others_can_change_is_replaced(default):
    code(b"stored")
    next(default.glob("*.bin")).chmod(0o666)
    assert code(b"fresh") == b"fresh"
    assert code(b"later") == b"fresh"


def test_a_default_folder_may_be_read_only(default):
    code(b"stored")
    default.chmod(0o555)
    assert code(b"fresh") == b"stored"
    default.chmod(0o700)


def test_a_default_folder_that_cannot_be_made_is_done_without(default):
    default.parent.write_text("a file")
    assert code(b"fresh") == b"fresh"
