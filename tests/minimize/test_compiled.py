"""Objectives that Numba compiles."""

import collections
import gc
import signal
import types
import warnings
import weakref

import numba
import numpy as np
import pytest
from numba.core import event

from fastpso import minimize
from fastpso._engine import fast_path
from tests.minimize.drivers import BOX, assert_same, bowl, compiled, solve

SHORT = {"rng": 0, "maxfev": 400}
Model = collections.namedtuple("Model", "centre weight")
settings = types.ModuleType("settings")


def with_default(x, centre=1.0):
    return (x[0] - centre) * (x[0] - centre) + (x[1] - centre) * (x[1] - centre)


@pytest.mark.parametrize("signature", ["f8(f8[:])", "f8(f8[::1])"])
def test_a_declared_signature(signature):
    assert_same(minimize(numba.njit(signature)(bowl), BOX, **SHORT), minimize(bowl, BOX, **SHORT))


@pytest.mark.parametrize("args", [(), (2.0,), (2,)])
def test_a_defaulted_argument(args):
    assert_same(minimize(compiled(with_default), BOX, args, **SHORT), minimize(with_default, BOX, args, **SHORT))


@numba.njit
def takes_many_kinds(x, strided, matrix, count, flag, word, model, inner):
    return inner(x) + (strided[1] + matrix[1, 0] + count + flag + len(word) + model.centre[0] * model.weight)


@pytest.mark.parametrize("workers", [1, 2])
def test_args_of_many_kinds(workers):
    matrix = np.asfortranarray([[0, 1], [2, 3]], np.int32)
    matrix.flags.writeable = False
    args = (np.arange(6.0)[::2], matrix, 3, True, "four", Model(np.ones(1), 0.5), compiled(bowl))
    result = minimize(takes_many_kinds, BOX, args, workers=workers, **SHORT)
    assert result.fun == bowl(result.x) + 12.5


@numba.njit
def counts_its_calls(x, calls):
    calls[0] += 1
    return x[0] * x[0]


def test_args_are_shared_not_copied_and_are_let_go():
    calls = np.zeros(1)
    assert minimize(counts_its_calls, BOX, (calls,), maxfev=105).nfev == calls[0] == 105
    reference = weakref.ref(calls)
    del calls
    gc.collect()
    assert reference() is None


def test_new_args_compile_nothing_and_a_new_objective_only_its_adapter():
    minimize(counts_its_calls, BOX, (np.zeros(1),), **SHORT)
    with event.install_recorder("numba:compile") as recorder:
        minimize(counts_its_calls, BOX, (np.ones(3),), **SHORT)
    assert not recorder.buffer
    with event.install_recorder("numba:compile") as recorder:
        minimize(numba.njit(lambda x: x[0] * x[1]), BOX, **SHORT)
    modules = {item.data["dispatcher"].py_func.__module__ for _, item in recorder.buffer}
    assert {name for name in modules if name.startswith("fastpso")} == {"fastpso._core.adapters"}


def test_python_is_not_in_the_loop(monkeypatch):
    steps, step = [], fast_path.FusedPath.step
    monkeypatch.setattr(fast_path.FusedPath, "step", lambda self, n: steps.append(n) or step(self, n))
    assert solve("njit", bowl, method="pso", maxiter=20_000).nit == 20_000
    assert 0 < len(steps) < 2000


@pytest.mark.parametrize(("seconds", "is_cut"), [(-1.0, True), (1000.0, False)])
def test_a_slice_that_overruns_is_cut_short(monkeypatch, seconds, is_cut):
    """As when an objective returns early at first, and simulates later."""
    counts, step = [], fast_path.FusedPath.step

    def endless_step(self, allowance):
        step(self, 10**9)
        counts.append(self.state.nfev)

    monkeypatch.setattr(fast_path, "_LONGEST_SLICE_SECONDS", seconds)
    monkeypatch.setattr(fast_path.FusedPath, "step", endless_step)
    keywords = {"method": "pso", "maxfev": 800, "history": True}
    assert_same(solve("njit", bowl, **keywords), solve("python", bowl, **keywords))
    assert counts[0] == (80 if is_cut else 800)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    ("vectorized", "fun"),
    [
        ("rows", numba.njit(lambda x: (x[:, :1] - 1) * (x[:, :1] - 1) + (x[:, 1:] - 1) * (x[:, 1:] - 1))),
        (True, numba.njit(lambda x: (x[0] - 1) * (x[0] - 1) + (x[1] - 1) * (x[1] - 1))),
    ],
)
def test_vectorised(vectorized, fun, workers):
    assert_same(minimize(fun, BOX, vectorized=vectorized, workers=workers, **SHORT), minimize(bowl, BOX, **SHORT))


def test_a_vectorised_function_gets_whole_batches():
    size_of_batch = numba.njit(lambda x: np.full(len(x), float(len(x))))
    result = minimize(size_of_batch, BOX, vectorized="rows", method="pso", n_particles=7, maxiter=20, history="full")
    assert (result.history["values"] == 7).all()


@pytest.mark.parametrize("fun", [lambda x: x[:1], lambda x: (x[0],), lambda x: [x[0]], lambda x: int(x[0])])
def test_one_number_in_any_wrapping(fun):
    assert_same(minimize(numba.njit(fun), BOX, **SHORT), minimize(fun, BOX, **SHORT))


@pytest.mark.parametrize(
    ("fun", "vectorized", "error", "words"),
    [
        (lambda x: None, False, TypeError, "real numbers, but its compiled form returns none"),
        (lambda x: 1j, False, TypeError, "real numbers, but its compiled form returns complex"),
        (lambda x: x, False, ValueError, r"^the objective must return 1 number\(s\) for each point, got 2$"),
        (lambda x: 1.0, "rows", ValueError, "for each point, got 1 for a batch of 40$"),
        (lambda x: None if x[0] < 0 else 1.0, False, TypeError, "expected float64, got None"),
    ],
)
def test_a_wrong_return_is_named(fun, vectorized, error, words):
    with pytest.raises(error, match=words):
        minimize(numba.njit(fun), BOX, vectorized=vectorized, method="pso", rng=0)


@pytest.mark.parametrize(
    ("make", "args"),
    [
        (lambda: numba.njit("f4(f4[:])")(lambda x: x[0]), ()),
        (lambda: compiled(with_default), ({"a": 1},)),
        (lambda: compiled(with_default), (1, 2)),
    ],
)
def test_a_function_that_does_not_fit_its_arguments(make, args):
    with pytest.raises(TypeError, match="Numba cannot compile the objective .* Remove @njit"):
        minimize(make(), BOX, args)


def test_jit_follows_the_values_that_numba_freezes():
    centre, scale = np.ones(1), 1.0
    settings.offset = 0.0

    def fun(x):
        return scale * abs(x[0] - centre[0]) + settings.offset

    def check():
        assert_same(minimize(fun, BOX, jit=True, **SHORT), minimize(fun, BOX, **SHORT))

    check()
    with event.install_recorder("numba:compile") as recorder:
        check()
    assert not recorder.buffer
    centre[0] = 2
    check()
    scale = 3.0
    check()
    settings.offset = 7.0
    check()


def test_jit_divides_by_zero_as_numpy_does():
    assert minimize(lambda x: 1 / x[0], [(0, 1)], x0=[0], jit=True, **SHORT).fun == pytest.approx(1, abs=0.05)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_an_exception_from_a_signal_handler_leaves_a_true_count():
    def time_out(number, frame):
        raise TimeoutError

    minimize(counts_its_calls, BOX, (np.zeros(1),), method="pso", maxfev=100)
    previous = signal.signal(signal.SIGVTALRM, time_out)
    try:
        for _ in range(5):
            calls = np.zeros(1)
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
            with pytest.raises(TimeoutError) as caught:
                minimize(counts_its_calls, BOX, (calls,), method="pso", maxfev=10**12)
            assert caught.value.partial_result.nfev == calls[0]
    finally:
        signal.signal(signal.SIGVTALRM, previous)


def test_jit_checks_indices_as_python_does():
    def past_the_end(x):
        total = 0.0
        for i in range(len(x)):
            total += 100 * (x[i + 1] - x[i] ** 2) ** 2 + (1 - x[i]) ** 2
        return total

    for jit in True, "fast":
        with pytest.raises(IndexError):
            minimize(past_the_end, BOX, jit=jit, **SHORT)


package = types.ModuleType("package")
package.config = types.ModuleType("package.config")


def test_jit_notices_a_setting_in_a_nested_module():
    def fun(x):
        return abs(x[0]) + package.config.C

    for package.config.C in 1.0, 2.0:
        assert minimize(fun, BOX, jit=True, **SHORT).fun == pytest.approx(package.config.C, abs=1e-3)


@pytest.mark.parametrize("jit", [False, True])
def test_a_setting_that_a_helper_has_frozen_is_named(jit):
    package.config.C = 1.0
    helper = numba.njit(lambda value: abs(value) + package.config.C)

    def fun(x):
        return helper(x[0])

    objective = fun if jit else numba.njit(fun)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for _ in range(2):
            minimize(objective, BOX, jit=jit, **SHORT)
    package.config.C = 2.0
    with pytest.warns(RuntimeWarning, match=r"package\.config\.C has changed since Numba compiled <lambda>") as caught:
        minimize(objective, BOX, jit=jit, **SHORT)
    assert caught[0].filename == __file__
