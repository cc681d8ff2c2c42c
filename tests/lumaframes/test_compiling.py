"""Kernels under the bounds check, on other processors, beside unreadable memory, and without a cache."""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TWIN_TESTS = [
    "tests/cambi/test_cambi_kernels.py",
    "tests/siti/test_siti_kernels.py",
    "tests/lumaframes/test_levels_kernel.py",
]
SCORES = """
import cambi, siti, json
from benchmarks.content import KINDS, luma
frames = [(luma(k, 421, 233, d), luma(k, 421, 233, d, 1), d) for k in KINDS for d in (8, 10)]
values = [(cambi.score(a, d), siti.information(a, b, d), siti.texture_energy([a], d)) for a, b, d in frames]
print(json.dumps(values))
"""


def python(*arguments, cwd=ROOT, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True)


def test_twins_agree_under_the_bounds_check():
    run = python("-m", "pytest", "-q", "-p", "no:cacheprovider", *TWIN_TESTS, NUMBA_BOUNDSCHECK="1")
    assert run.returncode == 0, run.stdout


def test_the_bounds_check_covers_vectors(tmp_path):
    (tmp_path / "probe.py").write_text("""
import numpy as np
from lumaframes._kernels import kernel, vectors as v

@kernel
def copy(rows, y, x, to):
    v.store(rows[0], to, v.load(rows, (y, x), 32))

for place in (1, 8, 8), (1, 9, 0), (1, -1, 0), (2, 0, 0), (1, 0, 9):
    try:
        copy(np.zeros((2, 40), np.uint8), *place)
        print("fine")
    except IndexError:
        print("caught")
""")
    assert python(tmp_path / "probe.py", NUMBA_BOUNDSCHECK="1").stdout.split() == ["fine", *["caught"] * 4]


@pytest.mark.skipif(sys.platform != "linux", reason="uses mprotect")
def test_frames_that_touch_unreadable_memory():
    script = """
import ctypes, mmap, sys, numpy as np, cambi, siti
from lumaframes._levels import levels
memory = np.frombuffer(mmap.mmap(-1, 66 * mmap.PAGESIZE), np.uint8)
usable = memory[mmap.PAGESIZE : -mmap.PAGESIZE]
for fence in memory[: mmap.PAGESIZE], memory[-mmap.PAGESIZE :]:
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(fence.ctypes.data), mmap.PAGESIZE, 0) == 0
for dtype, depth in ("u1", 8), ("u2", 10), ("u2", 12):
    for height, width in (216, 1), (216, 31), (217, 33), (216, 127), (216, 129), (1, 255), (3, 257), (9, 256):
        for samples in usable.view(dtype)[: height * width], usable.view(dtype)[-height * width :]:
            frame = samples.reshape(height, width)
            frame.flags.writeable = False
            cambi.score(frame, depth), siti.information(frame, frame, depth), levels(frame, depth)
            siti.texture_energy([frame], depth)
print("survived", flush=True)
print(memory[-1])
"""
    run = python("-c", script)
    assert run.stdout == "survived\n", run.stderr
    assert run.returncode == -11  # the fence is real


@pytest.mark.parametrize("processor", ["generic", "haswell"])
def test_other_processors_give_the_same_bits(processor):
    if processor == "haswell" and platform.machine() not in ("x86_64", "AMD64"):
        pytest.skip("needs an x86 processor")
    other = python("-c", SCORES, NUMBA_CPU_NAME=processor, NUMBA_CPU_FEATURES="")
    assert json.loads(other.stdout) == json.loads(python("-c", SCORES).stdout)


@pytest.fixture
def package(tmp_path):
    """A script whose kernel has its helper in another file."""
    (tmp_path / "helper.py").write_text(
        "from lumaframes._kernels import kernel_part\nstep = kernel_part(lambda x: x + 1)\n"
    )
    (tmp_path / "main.py").write_text("""
from helper import step
from lumaframes._compile_notice import on_first_compile
from lumaframes._kernels import kernel

@kernel
def run(x):
    return step(x)

on_first_compile(lambda message: print("compiling"))
print(run(1))
""")
    return tmp_path


def test_the_cache_is_used_but_never_stale_or_fatal(package):
    def run():
        return python("-B", package / "main.py", NUMBA_CACHE_DIR=str(package / "cache")).stdout.split()

    assert run() == ["compiling", "2"]
    assert run() == ["2"]
    for file in (package / "cache").rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert run() == ["compiling", "2"]
    helper = package / "helper.py"
    helper.write_text(helper.read_text().replace("+ 1", "+ 5"))
    assert run() == ["compiling", "6"]
    assert run() == ["6"]


def test_kernels_compile_though_numba_is_switched_off(tmp_path):
    script = """
import numba, numpy, siti
print(siti.texture_energy([numpy.full((9, 9), 128, "u1")])[0].brightness, numba.config.DISABLE_JIT)
"""
    run = python("-c", script, NUMBA_DISABLE_JIT="1", NUMBA_CACHE_DIR=str(tmp_path))
    assert run.stdout.split() == ["128.0", "1"], run.stderr


def test_no_cache_folder_is_writable(package):
    blocked = package / "__pycache__"
    blocked.touch()  # no folder can be made under a file, even by root
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "HOME", "XDG_CACHE_HOME"), str(blocked / "below"))
    for _ in range(2):
        assert python(package / "main.py", **places).stdout.split() == ["compiling", "2"]


def test_the_code_for_avx512_gives_the_same_bits(tmp_path):
    """Its one special instruction is spelled out lane by lane here, so that any processor can run it."""
    emulated = """
from numba.core import cgutils
from lumaframes import _vectors as v

@v._primitive
def permute_bytes(typing, table, indices):
    def emit(context, builder, signature, values):
        slots = [cgutils.alloca_once_value(builder, value) for value in values]
        page, lanes = (builder.bitcast(slot, cgutils.voidptr_t) for slot in slots)
        with cgutils.for_range(builder, cgutils.intp_t(128)) as loop:
            lane = builder.gep(lanes, [loop.index])
            index = builder.and_(builder.load(lane), cgutils.int8_t(127))
            builder.store(builder.load(builder.gep(page, [index])), lane)
        return builder.load(slots[1])
    return indices(table, indices), emit

v.HAS_BYTE_PERMUTE, v.permute_bytes = True, permute_bytes
"""
    theirs = python("-c", emulated + SCORES, NUMBA_CACHE_DIR=str(tmp_path))
    assert json.loads(theirs.stdout) == json.loads(python("-c", SCORES).stdout)
