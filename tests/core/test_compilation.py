"""What is compiled, when, and into what. No clock is read here."""

import re
import shutil
from pathlib import Path

import fastpso
import fastpso._engine.engine
from fastpso._core.parts.velocity import standard
from fastpso._core.simd import jit
from fastpso._core.state import State

PACKAGE = Path(fastpso.__file__).parent


def test_the_update_kernel_is_vectorised_and_calls_nothing():
    def update(s: State) -> None:
        standard(s)

    code = jit._load(update, False, False).library.get_llvm_str()
    assert re.search(r"fmul[ a-z]* <8 x double>", code)
    assert re.search(r"mul[ a-z]* <8 x i64>", code)  # the random numbers too
    assert not re.search(r"f(mul|add|sub)[ a-z]* double", code)
    assert not re.search(r"call .*@(NRT_|_ZN7fastpso.*(land|uniform))", code)


def test_a_method_loads_its_own_steps_only(python):
    code = """
import fastpso
from fastpso._core.simd import jit
fastpso.minimize(lambda x: x @ x, [(-1, 1)] * 2, method="pso", maxiter=2)
print(*sorted(function.__name__ for function, _ in jit._loaded))
"""
    loaded = python.run("-c", code).split()
    assert "standard" in loaded and len(loaded) <= 15
    assert not {"review", "delayed", "decode"} & set(loaded)


def test_the_cache_notices_a_changed_callee_in_another_file(python, tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "fastpso", ignore=shutil.ignore_patterns("__pycache__"))
    code = "import fastpso.functions as f; print(f.get('rastrigin', 1)([0.25]))"
    settings = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert abs(float(python.run("-c", code, **settings)) - 10.0625) < 1e-12
    assert list((tmp_path / "cache").rglob("*rastrigin*.nbc"))
    with open(tmp_path / "fastpso/_core/elementary.py", "a") as file:
        file.write("\n\n@inline\ndef cos_turns(t):\n    return 0.0 * t + 1.0\n")
    assert float(python.run("-c", code, **settings)) == 0.0625


def test_the_engine_works_while_the_users_functions_are_not_compiled(python, tmp_path):
    code = """
import fastpso, numba
print(fastpso.minimize(numba.njit(lambda x: x @ x), [(-1, 1)] * 2, method="pso", maxiter=3).nfev)
"""
    assert python.run("-c", code, NUMBA_DISABLE_JIT="1", NUMBA_CACHE_DIR=str(tmp_path)) == "160\n"


def test_a_damaged_or_stale_entry_of_the_cache_is_a_miss_and_is_rewritten(python, tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "fastpso", ignore=shutil.ignore_patterns("__pycache__"))
    code = """
import fastpso.functions
from fastpso._core.simd import jit
jit._listeners.append(lambda: print("miss"))
print(fastpso.functions.get("sphere", 1)([3.0]))
"""
    cache, source = tmp_path / "cache", tmp_path / "fastpso/functions/_kernels"

    def run():
        words = python.run("-c", code, PYTHONPATH=tmp_path, NUMBA_CACHE_DIR=cache).split()
        return float(words[-1]), "miss" in words

    assert run() == (9.0, True)
    (entry,), (index,) = cache.rglob("*.sphere-*.nbc"), cache.rglob("*.sphere-*.nbi")
    older = entry.read_bytes()
    with open(source / f"{entry.name.split('.')[0]}.py", "a") as file:
        file.write("\n# newer\n")
    assert run() == (9.0, True)
    entry.write_bytes(older)  # as when the disk filled after the index was written
    assert run() == (9.0, True) and entry.read_bytes() != older
    for damaged in index, entry:
        damaged.write_bytes(b"")
        assert run() == (9.0, True)
    assert run() == (9.0, False)


def test_a_run_with_a_progress_bar_says_when_it_compiles(monkeypatch, capsys):
    build = fastpso._engine.engine.build_machine

    def compiling(*args, **keywords):
        jit._tell_listeners()
        jit._tell_listeners()
        return build(*args, **keywords)

    monkeypatch.setattr(fastpso._engine.engine, "build_machine", compiling)
    for progress in False, True:
        fastpso.minimize(lambda x: x @ x, [(-1, 1)], method="pso", maxiter=1, progress=progress)
        assert capsys.readouterr().err.count("compiling the engine") == progress


def test_a_warm_run_does_not_import_numbas_compiler_library(python):
    code = """
import fastpso, sys
fastpso.minimize(fastpso.functions.get("rastrigin", 2), method="pso", maxiter=2)
print("numba.np.arraymath" in sys.modules)
"""
    python.run("-c", code)
    assert python.run("-c", code) == "False\n"
