"""The filter's kernel on CPUs other than this one."""

import os
import re
import subprocess
import sys
from pathlib import Path

import llvmlite.binding as llvm
import numba
import numpy as np
import pytest

from moonfix.receiver.dsp.jit import _OPTIONS
from moonfix.receiver.front_end import decimator
from moonfix.receiver.front_end.filters import lowpass

pytestmark = pytest.mark.slow


def arm_assembly(dtype, monkeypatch):
    """The kernel as a Raspberry Pi 4's compiler makes it, from the optimised code for this machine."""
    fresh = numba.njit(**_OPTIONS)(decimator.decimate.py_func)
    monkeypatch.setattr(decimator, "decimate", fresh)
    decimator.Decimator(8, lowpass(8, 0.04), 0.1).process(np.ones((4000, 2), dtype), 0)
    code = re.sub(
        r'"target-(cpu|features)"="[^"]*"|^target .*', "", fresh.inspect_llvm(fresh.signatures[0]), flags=re.M
    )
    code = code.replace("llvm.x86.atomic", "atomic")  # numba's own counting of references
    assert "llvm.x86" not in code
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple("aarch64-linux-gnu").create_target_machine("cortex-a72", opt=3)
    module = llvm.parse_assembly(code)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    return machine.emit_assembly(module)


@pytest.mark.parametrize(
    ("dtype", "multiply"), [(np.uint8, "sm(lal|ull)2?"), (np.int16, "sm(lal|ull)2?"), (np.float32, "fmla")]
)
def test_on_arm_it_multiplies_four_numbers_at_a_time(dtype, multiply, monkeypatch):
    assert len(re.findall(rf"\t{multiply}\tv\d+\.4s", arm_assembly(dtype, monkeypatch))) >= 32


def test_it_is_right_with_the_cpu_s_features_turned_off(tmp_path):
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    tests = [Path(__file__).with_name(name) for name in ("test_front_end.py", "test_kernels.py")]
    command = [sys.executable, "-m", "pytest", "-q", "-k", "equals or overflow", *tests]
    done = subprocess.run(command, env=os.environ | plain, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
