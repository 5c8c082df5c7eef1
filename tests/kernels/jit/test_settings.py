import os
import platform
import subprocess
import sys

import llvmlite.binding as llvm
import pytest
from helpers import ROOT

from kernels.jit import linking, target
from kernels.jit.cache import cached
from kernels.lanes.llvm_ir import recipe_for
from sweep.compiler.codegen import at, into, routine
from sweep.model.expression import symbol

# Numba compiles `min` by its own `jit`, which the settings reach.
KERNEL = """
import kernels.lanes.operations
from numba import int64
from kernels.jit.options import kernel
from kernels.lanes.types import RowsType

@kernel
def entry(rows, count):
    for i in range(min(count, 2)):
        rows[i] = rows[i] * 3.0

ARGUMENTS = (RowsType(4), int64)
"""
JOB = f"""
import sys
import numpy as np
from kernels.jit import linking
x = np.ones((3, 4))
linking.load(linking.Recipe((linking.Kernel({KERNEL!r}),)))(x.ctypes.data, 3)
assert x[:, 0].tolist() == [3, 3, 1]
print(sys.modules["numba"].config.DISABLE_JIT if "numba" in sys.modules else "warm")
"""


def test_debugging_settings_work_are_kept_and_need_no_numba_once_warm(tmp_path):
    settings = {"DISABLE_JIT": "1", "OPT": "0", "BOUNDSCHECK": "1", "DEBUGINFO": "1"}
    environment = os.environ | {f"NUMBA_{name}": value for name, value in settings.items()}
    environment["SWEEP_CACHE_DIR"] = str(tmp_path)
    for expected in (b"1", b"warm"):
        said = subprocess.check_output([sys.executable, "-c", JOB], env=environment, cwd=ROOT)
        assert said.strip() == expected


@pytest.fixture
def code(tmp_path, monkeypatch):
    monkeypatch.setenv("SWEEP_CACHE_DIR", str(tmp_path))
    cached("recipe", lambda: b"stored", str)
    return lambda: cached("recipe", lambda: b"fresh", str)


@pytest.mark.parametrize("name", "OPT BOUNDSCHECK DEBUGINFO ENABLE_AVX NOT_YET_INVENTED".split())
def test_a_setting_has_its_own_entry(name, code, monkeypatch):
    with monkeypatch.context() as changed:
        changed.setenv(f"NUMBA_{name}", "1")
        assert code() == b"fresh"
    assert code() == b"stored"


def test_numbas_file_of_settings_counts_too(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".numba_config.yaml").write_text("opt: 1")
    assert code() == b"fresh"


@pytest.mark.parametrize("name", ["NUM_THREADS", "CACHE_DIR"])
def test_settings_that_differ_between_jobs_share_an_entry(name, code, monkeypatch):
    monkeypatch.setenv(f"NUMBA_{name}", "3")
    assert code() == b"stored"


@pytest.fixture
def uncached_cpu(monkeypatch):
    monkeypatch.setattr(target, "cpu", target.cpu.__wrapped__)
    monkeypatch.setattr(linking, "_machine", target.machine)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="needs x86-64")
def test_avx_can_be_turned_off(uncached_cpu, monkeypatch):
    x = symbol("x")
    recipe = recipe_for(routine("entry", into("x", [x * 3 + 1]), at("x", [x]), {}, "x"), 4)
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "+avx,+avx2,+avx512f,+fma")
    assert "ymm" in linking.assembly(recipe)
    monkeypatch.setenv("NUMBA_ENABLE_AVX", "0")
    assert "ymm" not in linking.assembly(recipe)
    assert target.register_lanes() == 4


def test_a_cpu_whose_features_llvm_cannot_list(uncached_cpu, monkeypatch):
    def fail():
        raise RuntimeError("failed to get host cpu features.")

    monkeypatch.setattr(llvm, "get_host_cpu_features", fail)
    assert target.cpu()[1] == ""
