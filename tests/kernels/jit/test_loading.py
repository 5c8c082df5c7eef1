import llvmlite.binding as llvm
import numpy as np
import pytest

from kernels.jit import linking, loading, target
from kernels.jit.memory import address

# It needs a constant and the C library, which the loader has to place and find.
RECIPE = linking.Recipe(
    (),
    plain="""
    declare double @tan(double)
    define void @entry(ptr %p) nounwind {
      %x = load double, ptr %p
      %y = call double @tan(double %x)
      %z = fmul double %y, 1.5
      store double %z, ptr %p
      ret void
    }""",
    listing=str,
)


def on_windows(monkeypatch):
    monkeypatch.setattr(loading, "takes_objects", lambda: False)
    monkeypatch.setattr(llvm.TargetMachine, "emit_object", None)


def in_another_format(monkeypatch):
    monkeypatch.setattr(llvm.TargetMachine, "emit_object", lambda *_: b"\x64\x86" + bytes(99))


def refused(monkeypatch):
    def refuse(*_):
        raise RuntimeError("cannot load")

    monkeypatch.setattr(llvm.ExecutionEngine, "add_object_file", refuse)


def ignored(monkeypatch):
    monkeypatch.setattr(llvm.ExecutionEngine, "add_object_file", lambda *_: None)


@pytest.mark.parametrize("fault", [on_windows, in_another_format, refused, ignored])
def test_a_unit_runs_and_is_cached_if_its_object_cannot_be_loaded(fault, tmp_path, monkeypatch):
    monkeypatch.setenv("SWEEP_CACHE_DIR", str(tmp_path))
    fault(monkeypatch)
    for _ in ("cold", "warm"):
        monkeypatch.setattr(linking, "_loaded", {})
        x = np.array([0.5])
        linking.load(RECIPE)(address(x))
        assert x[0] == pytest.approx(1.5 * np.tan(0.5), rel=1e-15)
        monkeypatch.setattr(linking, "_linked", None)


def test_windows_gets_the_code_model_for_which_llvmlite_makes_elf(monkeypatch):
    monkeypatch.setattr(llvm, "get_process_triple", lambda: "x86_64-pc-windows-msvc")
    monkeypatch.setattr(llvm.Target, "from_triple", lambda triple: llvm.Target)
    monkeypatch.setattr(llvm.Target, "create_target_machine", dict)
    assert "codemodel" not in target.machine()
