import pytest
from llvmlite.binding import llvm_version_info

from fastpso._evaluation import compiled_functions


@pytest.fixture(autouse=True)
def needs_the_pass():
    if llvm_version_info[0] < 20:
        pytest.skip("widening needs Numba 0.62")


@pytest.fixture
def widen_at_once(monkeypatch):
    monkeypatch.setattr(compiled_functions, "_PAYING_SECONDS", 0.0)
