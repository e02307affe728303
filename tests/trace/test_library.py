"""Each substitute for a library's function, against that function."""

import bisect
import cmath
import math
import statistics

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, interpolate, linalg, signal, special, stats
from scipy.spatial import distance

from tests.trace.comparing import compare

_random = np.random.default_rng(3)
T = np.linspace(0, 2, 9)
UNEVEN = np.sort(_random.uniform(-3, 3, 11))
BEYOND = {"bounds_error": False, "fill_value": (-3.0, 4.0)}
SCOPE = {
    "np": np, "math": math, "cmath": cmath, "special": special, "stats": stats, "pd": pd, "bisect": bisect,
    "statistics": statistics, "integrate": integrate, "interpolate": interpolate, "linalg": linalg, "signal": signal,
    "distance": distance, "T": T, "U": UNEVEN, "M": _random.normal(size=(4, 4)), "LONG": _random.normal(size=301),
    "frame": pd.DataFrame({"a": T, "b": np.where(T == 1, np.nan, T * T)}), "__name__": "users",
    **{kind.replace("next", "following"): interpolate.interp1d(UNEVEN, np.sin(UNEVEN), kind, **BEYOND)
       for kind in ("linear", "cubic", "previous", "next", "nearest", "zero")},
    "spline": interpolate.CubicSpline(UNEVEN, np.cos(UNEVEN)), "pchip": interpolate.PchipInterpolator(T, T**3),
}  # fmt: skip

EXPRESSIONS = """
x[0] // 0.3, x[1] % -0.7, divmod(x[2], 0.4)[0], float(x[0]) // float(x[1]), -7 // int(x[3] + 3.5), int(3 * x[0]) % 2
x**2, x**3, x**-2, x**0, abs(x) ** 0.5, abs(x) ** 1.7, 2**x, 10.0 ** x[0], T ** x[1], (T + 1) ** x[1], abs(x) ** x[0]
10 ** -int(x[0] + 2), 2 ** int(x[1] + 2), (2 * 10**15) ** 2 * x[0], float(x[0] + 2.1) ** float(x[1])
np.exp(x), np.log(x), np.sqrt(x), np.sin(x), np.cos(x * 1e17), np.tan(x), np.tanh(x), np.log10(x), np.log1p(x)
np.arctan2(x, x[0]), np.hypot(x, 2), np.sign(np.round(x)), np.ceil(x), np.floor(x), np.trunc(x), np.fmax(np.log(x), 0)
np.maximum(np.log(x), 0), np.minimum(0, np.log(x)), max(np.log(x[0]), 0), max(0, np.log(x[0])), min(np.sqrt(x))
math.exp(x[0]), math.log(x[0] + 3, 2), math.atan2(*x[:2]), math.hypot(*x), math.erf(x[1]), math.lgamma(x[2] + 3)
math.ceil(x[0]), math.copysign(2, x[1]), math.isclose(x[0], x[1], abs_tol=1), math.dist(x[:2], x[2:]), math.prod(x)
round(x[0]), round(x[0], 1), round(float(x[1]) + 0.013, 2), np.round(100 * x, -1), x.round(2), x.astype(int), x.astype(bool)
(x > 0) + (x > 1), (x > 0) & ~(x > 1), (x > 0) ^ (x[0] > 0), (x > 0) * 3, bool(x[0] > 0) + bool(x[1] > 0), sum(x > 0)
special.erf(x), special.gamma(x + 2.5), special.expit(x), special.j0(x), special.xlogy(x, 3), special.softmax(x)
special.logsumexp(x), special.iv(1.5, x + 2), special.erfinv(x / 3), np.logaddexp(x, 1), np.heaviside(x, 0.5), np.sinc(x)
stats.norm.logpdf(T, x[0], x[1] + 3), stats.norm.cdf(x), stats.norm(1, 2).sf(x), stats.t.pdf(T, x[0] + 3, scale=2)
stats.lognorm.pdf(U, x[0] + 3), stats.gamma.logpdf(U, x[0] + 3, scale=2), stats.weibull_min.pdf(U, c=x[1] + 3)
stats.expon.pdf(U, x[0]), stats.cauchy.pdf(x), stats.laplace.logpdf(x), stats.poisson.logpmf([0, 3], x[0] + 3)
x.sum(), x.prod(), x.mean(), x.std(ddof=1), np.var(x), np.ptp(x), x.argmax(), np.argmin(x), np.cumsum(x), x.cumprod()
(M * x).sum(axis=0), (M * x).max(axis=1, keepdims=True), np.mean(M * x, axis=(0, 1)), np.argmin(M * x, axis=1)
np.nanmean(np.sqrt(x + 1.5)), np.nansum(np.log(x)), np.count_nonzero(x > 0), np.any(x > 1), (x > -1).all()
np.sort(x), np.median(LONG[:13] * x[0] + x[1]), np.percentile(T * x[0], [10, 80]), sorted(x), np.argsort(x, kind="stable")
sorted(range(4), key=lambda k: x[k], reverse=True), max(range(4), key=lambda k: x[k]), np.maximum.accumulate(x)
np.average(x, weights=[1, 2, 3, 4]), np.average(M * x, 0, T[1:5]), statistics.mean(list(x)), math.fsum(x), np.add.reduce(x)
x[x > 0].sum(), len(x[x > 0]), (x[x > 0] ** 2 + 1).sum(), T[T > x[0]].size, np.sum(x[x > 0] * T[:4][x > 0])
T[np.where(T > x[0] - 0.1)[0][0]], np.flatnonzero(T < x[1] + 2.1)[-1], T[T >= x[0]].mean(), T[int(x[0] + 2) :].max()
sum(v for v in x if v > 0), max([v for v in x if v > 0], default=-9), np.sum([v * v for v in x if v < 1]), x[0] in (2, -2)
T[int(x[0])], M[int(x[0]), int(x[1])], M[int(x[2])], M[:, np.argmax(x)], x[np.argmin(x)], T[(x + 2).astype(int)]
[5, 6, 7][int(x[0])], (x[0], 2.0)[int(x[1] > 0)], {0: 1.5, 1: 2, 2: x[3]}[int(abs(x[0]))], np.take(T, int(x[0]))
np.concatenate([x, [1, 2]]), np.vstack([x, x * 2]).T, np.r_[0, x], np.c_[x, x], np.roll(x, 1), np.tile(x, 2), np.diag(x)
np.append(x, 1), np.insert(x, 1, 5), np.delete(x, 2), np.pad(x, 1), np.pad(x, (0, 2), "edge"), x[::-1], x.reshape(2, 2).T
np.full(3, x[0]), np.ones_like(x), np.linspace(x[0], x[1], 5), np.logspace(x[0], 1, 3), np.array([[x[0], 1], [0, x[1]]])
np.diff(x), np.diff(x, prepend=0), np.gradient(x, 0.5), np.gradient(T * T * x[0], T), np.clip(x, -1, x[0]), x.clip(0)
np.where(x > 0, x, T[:4]), np.select([x > 1, x > 0], [x, 2], -1), np.nan_to_num(np.log(x)), np.isclose(x, 0, atol=1)
M @ x, x @ M, x.dot(x), M.dot(M * x), np.outer(x, T), np.cross(x[:3], x[1:]), np.kron(x, T[:2]), np.kron(M[:2], M * x)
np.einsum("ij,j->i", M, x), np.einsum("ii", M * x), np.trace(M * x), np.inner(x, x), np.linalg.matrix_power(M * x, 3)
np.linalg.norm(x), np.linalg.norm(x, 1), np.linalg.norm(x, np.inf), np.linalg.norm(M - x, axis=1), linalg.norm(M * x)
np.linalg.solve(M + np.diag(x), T[:4]), np.linalg.solve(M, x), np.linalg.det(M + x), np.linalg.inv(M + np.diag(x))
np.linalg.cholesky(np.outer(x, x) + np.eye(4)), np.linalg.slogdet(M + x)[1], np.corrcoef(x + T[:4], M[0])[0, 1]
np.polyval(x, T), np.polymul(x[:2] + 3, [1, 2]), np.polysub(x, [1]), np.polyder(x), np.poly(x), np.poly1d([1, 2])(x)
np.polyfit(T, np.sin(T * x[0]), 2), np.convolve(T, x, "same"), np.convolve(x, T), abs(np.fft.rfft(np.cos(T * x[0])))
abs((x[0] + 2j) / (1j * T + x[1] + 3)), np.exp(1j * x).imag, np.angle((1j * x[0] + 3) ** 2), np.sqrt(x + 0.5j).real
cmath.exp(complex(x[0], x[1])).real, ((3 + 1j * x) ** x[0]).imag, abs(np.linalg.solve(M + 1j * np.diag(x), T[:4]))
np.interp(x, T, T * T), np.interp(x, U, U * U, left=9, right=-9), np.interp(U, T, T * x[0]), np.interp(x[0], [0, 1], x[1:3])
np.interp(U, T + x[0], T * x[1]), np.searchsorted(T, x), np.searchsorted(U, x, "right"), bisect.bisect(list(T), x[0])
linear(2 * x), cubic(2 * x), previous(2 * x), following(2 * x), nearest(2 * x), zero(2 * x), spline(2 * x), spline(x, 1), pchip(x)
interpolate.interp1d(T, T * x[0], fill_value="extrapolate")(U), interpolate.CubicSpline(T, np.sin(T * x[0]))(x[1])
integrate.trapezoid(T * x[0], T), integrate.simpson(np.exp(T * x[0]), x=T), integrate.simpson(M * x, dx=0.1, axis=0)
integrate.cumulative_trapezoid(T * x[0], T, initial=0), integrate.simpson(T[:8] ** 2, x=np.linspace(0, x[0] + 3, 8))
signal.lfilter(x[:2], [1, x[2] / 4, 0.1], T), signal.lfilter(x, 2, T), abs(signal.freqz(x, [1, 0.3], 8)[1])
distance.cdist(x.reshape(2, 2), M[:, :2]), distance.pdist(x.reshape(2, 2)), np.vectorize(lambda v: v if v > 0 else 2.0)(x)
(frame["b"] * x[0]).sum(), np.mean(frame.b - x[0]), (frame * x[:2]).std(), (frame.a + x[0]).iloc[-1], (frame.a * x[0])[2]
(frame.a * x[0]).diff().abs().max(), (frame.b * x[0]).fillna(0).values, frame.a.clip(upper=x[0]), (frame.a * x[0]).cummax()
pd.DataFrame({"u": T * x[0], "v": frame.a})["v"], pd.Series(x).shift(1).mean(), frame.a.apply(lambda v: max(v, x[0])).sum()
len(np.unique(x.astype(int))), np.isin(x.astype(int), [0, 1]), np.bincount((x + 2).astype(int), T[:4], 5), np.histogram(x, T)[0]
np.piecewise(U, [U < x[0], U > 2], [np.cos, 5, lambda v: v * x[1]]), np.apply_along_axis(np.cumsum, 0, M * x), list(x).index(max(x))
np.linalg.lstsq(np.exp(np.outer(T, x[:2] + [0, 5])), T)[0], np.linalg.eigvalsh(M * x), linalg.expm(M * x)
linalg.eigh(np.outer(x, x), np.diag(x + 3), eigvals_only=True), [k for _, k in sorted(zip(x + T[:4] / 7, range(4)))]
integrate.quad(lambda t, a: math.exp(-a * t * t), x[0], 3, args=(x[1] + 2.5,))[0], integrate.quad(np.cos, 0, 9 * x[2])[0]
len(set(int(v) for v in x)), 1 in set(x.astype(int)), np.sum(x > 0, dtype=float), np.unwrap(T * T * x[0]), signal.bode(([1], x + 3), T + 1)[2]
(frame.a * x[0]).rolling(3).mean(), (frame.b * x[0]).dropna().std(), frame.loc[frame.a > x[0], "a"].sum(), (frame.a * x[0]).loc[3]
pd.DataFrame({"u": x, "v": x * x}).rolling(3).median(), pd.DataFrame({"u": x}).rolling(2).std(), pd.Series(x).rolling(5).sum()
next((k for k, v in enumerate(x) if v > 0), 9), sum(v * v for v in x[x > 0]), any(v > 1 for v in x if v > 0), pd.DataFrame([{"u": x[0]}, {"u": 1}]).u
frame.b[frame.a >= x[0]].std(), frame[frame.a >= x[0]]["b"].mean(), (frame.a[frame.a >= x[0]] * 2).values.std()
isinstance(x[0], float), isinstance(x, np.ndarray), np.isscalar(x[0]), x.ndim, hasattr(x[0], "__len__"), type(x) is list
""".strip().splitlines()  # noqa: E501


@pytest.mark.parametrize("line", EXPRESSIONS, ids=[line[:40] for line in EXPRESSIONS])
def test_against_the_library(line):
    assert len(compare(eval(f"lambda x: ({line})", SCOPE), [(-2, 2)] * 4, rtol=1e-9, atol=1e-11, count=40).programs) < 8


def test_arithmetic_and_sums_have_numpys_very_bits():
    compare(eval("lambda x: np.sum((LONG * x[0] + x[1]) ** 2 / 3 - x[2])", SCOPE), [(-2, 2)] * 3, rtol=0, atol=0)


@pytest.mark.parametrize("name", ["exp", "log", "log10", "tanh", "sqrt"])
def test_elementary_functions_over_the_whole_range(name):
    sizes = np.concatenate((10.0 ** np.arange(-300, 301, 7), np.linspace(0, 0.3, 40), [0, np.inf, np.nan]))
    function = getattr(np, name)
    compare(lambda x: function(np.append(sizes, -sizes) * x[0]), [(1, 1.1)], rtol=4e-15, atol=0, count=6)


def test_hypot_does_not_overflow_and_log10_is_exact_at_powers_of_ten():
    sizes = 10.0 ** np.arange(-300, 301, 20)
    compare(lambda x: np.hypot(sizes * x[0], sizes[:, None]), [(1, 2)], rtol=1e-15, atol=0, count=3)
    compare(lambda x: np.log10(10.0 ** np.arange(-22, 23) * np.floor(x[0])), [(1, 1.5)], rtol=0, atol=0, count=3)
