"""scripts/setup tells libclang from the libraries that only look like it."""

import os
import subprocess
from pathlib import Path

import pytest

SETUP = Path(__file__).parents[2] / "scripts/setup"


@pytest.mark.parametrize(
    ("name", "is_libclang"),
    [
        ("libclang-cpp.so", False),
        ("libclang-cpp.so.14", False),
        ("libclang_rt.asan.so", False),
        ("libclang.so.1", True),
        ("libclang-14.so.13", True),
    ],
)
def test_the_probe_on_a_folder(tmp_path, name, is_libclang):
    (tmp_path / name).touch()
    run = subprocess.run([SETUP], env=os.environ | {"LIBCLANG_PATH": str(tmp_path)}, capture_output=True, text=True)
    assert (run.returncode == 0, "holds no libclang" in run.stderr) == (is_libclang, not is_libclang)
