"""The start of `auto` under noise. Far from the optimum most noise is slight, so a tight budget opens as if there
were none."""

from ..engine import jump
from ..memory import Memory, Setup
from ..refine.model import TrustRegion
from ..refine.stage import Search, forget_value, grant, use_whole_box
from ..refine.starts import amid_the_better
from ..rows import copy
from ..simd import Shapes, Vector, kernel
from ..state import State
from .estimate import Estimate, left_to_search

_TIGHT = 200
"""Rounds per variable, up to which a population converges too slowly to go alone."""
_MODEL_SHARE, _MODEL_LEAST = 0.35, 20
"""Of the budget, and in evaluations per variable. By then the model is mostly fitting noise."""
_RADIUS, WIDE, _AFTER_MODEL = 0.2, 0.25, 0.07
"""As shares of the box: the model's first region, and the deviations of a population with no lead and with one."""


class Opening(Memory):
    has_x0: bool
    x0: Vector
    """The best of the first points, if the user gave some."""
    sigma: float
    """For the first population, which starts from `search.point`."""

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        return {"x0": (setup.dim,)}


@kernel
def note_x0(s: State, opening: Opening) -> None:
    """Ahead of the first request, which forgets how many points the user gave."""
    opening.has_x0 = s.n_seeded > 0


@kernel
def choose_start(s: State, search: Search, opening: Opening) -> None:
    use_whole_box(s, search)
    forget_value(search)
    copy(s.best_x, search.point)
    copy(s.best_x, opening.x0)
    opening.sigma = WIDE
    if not opening.has_x0:
        amid_the_better(s, search.point)


@kernel
def model_when_tight(s: State, e: Estimate, m: TrustRegion, opening: Opening) -> None:
    left = left_to_search(s, e)
    if left <= _TIGHT * s.dim * e.batch and s.rules.maxiter - s.nit > left // s.n:
        m.radius, opening.sigma = _RADIUS, _AFTER_MODEL
        grant(s, min(max(_MODEL_SHARE * left, _MODEL_LEAST * s.dim), left))
        jump(s)
