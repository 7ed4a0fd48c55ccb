import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from llvmlite import ir

import extracopularity_core
from extracopularity_core._runtime import kernel, vector_at

SCRIPT = """
import extracopularity_core as xc
from extracopularity_core._order.angles import class_entropy as kernel
print(xc.extracopularity([[1, 0], [0, 1], [-1, 0], [0, -1]], "exact"), len(kernel.stats.cache_hits))
"""


def run_copy(folder, **environment):
    inherited = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    output = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], cwd=folder, env=inherited | environment
    )
    value, hits = output.split()
    return round(float(value), 3), int(hits)


def copy_of_the_core(folder):
    source, junk = Path(extracopularity_core.__file__).parent, shutil.ignore_patterns("__pycache__")
    return shutil.copytree(source, folder / source.name, ignore=junk)


def test_a_second_run_loads_its_kernels_from_disk(tmp_path):
    copy_of_the_core(tmp_path)
    assert [run_copy(tmp_path), run_copy(tmp_path)] == [(1.667, 0), (1.667, 1)]


def test_an_install_with_nowhere_to_cache_still_runs(tmp_path):
    blocked = copy_of_the_core(tmp_path) / "__pycache__"
    blocked.touch()  # a file in the folder's place stops even root from writing there
    assert run_copy(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == (1.667, 0)


def test_a_plain_run_loads_no_kernel_of_the_stages_that_it_does_not_use():
    script = """if True:
        import sys, numba, numpy, extracopularity_core as xc
        xc.compute(numpy.indices((5, 5, 5)).reshape(3, -1).T, [5, 5, 5])
        for name, module in list(sys.modules.items()):
            for value in vars(module).values() if name.startswith(xc.__name__) else ():
                if isinstance(value, numba.core.dispatcher.Dispatcher) and value.signatures:
                    print(value.py_func.__module__.split(".")[1])
    """
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert set(loaded.split()) == {"_system", "_neighbors", "_order"}


def test_vectors_are_addressed_without_typed_pointers():
    kind = ir.FunctionType(ir.VoidType(), [ir.PointerType(), ir.IntType(64)])
    function = ir.Function(ir.Module(), kind, "f")
    builder = ir.IRBuilder(function.append_basic_block())
    vector_at(builder, *function.args, ir.VectorType(ir.FloatType(), 4))
    assert "getelementptr float, ptr" in str(function)
    sources = Path(extracopularity_core.__file__).parent.rglob("*.py")
    lines = [line for path in sources for line in path.read_bytes().splitlines()]
    assert all(b"source_etype" in line for line in lines if b".gep(" in line)


def small_calls(n, x, y, single):
    whole, rows = np.int32(n), np.full((n, 2), single)
    arrays = np.zeros(n), np.zeros((1, n), np.bool_), np.ones(whole, np.uint8), np.full(n, -1)
    usual = np.zeros(n, dtype=np.int32), np.full(n, x, np.float32), np.empty((0, n), rows.dtype)
    extremes = min(x, y), max(x, y), max(n, single, 2), min(whole, np.uint8(200)), max((x, 0.0))
    return rows, arrays, usual, extremes, int(single), int(whole), int(x > y)


def test_the_stand_ins_do_what_numba_does():
    ours, theirs = kernel(small_calls), numba.njit(small_calls)
    for x, y in itertools.product([-2.5, 1.0, np.inf, np.nan], repeat=2):
        assert repr(ours(3, x, y, np.float32(-7.9))) == repr(theirs(3, x, y, np.float32(-7.9)))
    assert ours.nopython_signatures == theirs.nopython_signatures
    with pytest.raises(ValueError, match="negative dimensions"):
        ours(-1, 0.0, 0.0, np.float32(0))
