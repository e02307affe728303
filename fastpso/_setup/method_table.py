"""The named methods: one row each. "Paper k" is in Arasomwan's doctoral thesis."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from .. import _checks
from .method import Method, with_options

AUTO_REVISION = 4
"""Rises with each release in which the stages give other runs, so that stored results can tell."""

_Row = dict[str, Any]

_TO_ORIGIN = "Drawn to the origin, so poor when the optimum lies elsewhere."
_TO_DIAGONAL = "Favours optima whose coordinates are all equal."
_TO_CENTRE = "Favours optima at the centre of the box or on a bound, and may miss any other."
_FEELS_ORIGIN = "Its steps depend on where the origin lies."


def _paper(number: int, original: str = "") -> str:
    source = f"Arasomwan's thesis, Paper {number}"
    return f"{original}, as given in {source}" if original else source


def _c(both: float) -> _Row:
    return {"c1": both, "c2": both}


# A paper that clips a position leaves its velocity alone. Some rows whose source names no rule at the walls
# choose another, since a swarm can stick to these.
_CLIPPED: _Row = {"rebound": 1.0}
_FALLING: _Row = {"inertia": "linear", "w": 0.9, "w_end": 0.4}
_TVAC: _Row = {"acceleration": "linear", "c1": 2.5, "c1_end": 0.5, "c2": 0.5, "c2_end": 2.5}
# The thesis's usual limit, 0.05 of x_max on a symmetric box, is 0.025 of the range.
_THESIS: _Row = {**_CLIPPED, **_FALLING, **_c(2.0), "vmax": 0.025, "n_particles": 20}
_WIDE: _Row = {**_THESIS, "vmax": 0.5}
_PAPER_3: _Row = {**_WIDE, "n_particles": 50}
_MOVING_BOX: _Row = {"search_limit": "swarm", "boundary": "random_reflect", "vmax": 0.5, "bias": _TO_ORIGIN}
_WDV: _Row = {**_CLIPPED, **_TVAC, "velocity": "delayed", "w": 0.6, "n_particles": 50}
_TIW: _Row = {**_CLIPPED, "inertia": "gap_tanh", "w": 1.0, "w_end": 0.1, "n_particles": 500}
_ADIWACO: _Row = {**_TIW, **_c(5.0), "acceleration": "gap_cosh", "c1_end": 2.0, "c2_end": 2.0}
_CLUS: _Row = {**_THESIS, **_c(1.494), "extra": "clus", "bias": _TO_DIAGONAL}
_RIVAL: _Row = {**_CLIPPED, **_FALLING, "vmax": 0.2, "n_particles": 30}
_WORST_AVOIDING: _Row = {"velocity": "worst_avoiding", "c1": 1.6, "c3": 0.4}
_CLPSO: _Row = {**_RIVAL, "exemplar": "comprehensive", "c1": 1.49445, "c2": 0.0}

# Paper 6, Table 3: the seven forms leave out w, the c's or the r's.
_NO_W: _Row = {"w": 1.0}
_NO_R: _Row = {"velocity": "deterministic"}
_BPSO: _Row = {**_THESIS, **_c(1.7), "inertia": "constant", "w": 0.715}
_BPSO_FORMS: tuple[_Row, ...] = ({}, _NO_W, _NO_R, _c(1.0), _NO_W | _c(1.0), _NO_W | _NO_R, _NO_W | _NO_R | _c(1.0))
_M_BPSO: _Row = {**_BPSO, **_MOVING_BOX, "mu": 0.25, "redraw": "some"}

_XU = "Xu, Song and Cao 2021"
_SEKYERE = "Sekyere, Effah and Okyere 2024"
_RATNAWEERA = "Ratnaweera, Halgamuge and Watson 2004"
_FENG = "Feng et al. 2007"
_LIU = "Liu et al. 2009"
_CHEN = "Chen et al. 2006"

# fmt: off
_ROWS: dict[str, tuple[str, _Row]] = {
    "auto": ("A hybrid after Liang et al. 2006, Hansen 2016 and Nocedal and Wright 2006",
             {**_CLPSO, "boundary": "midpoint", "n_particles": None, "refine": True, "explore": 0.25}),
    "pso": ("Eberhart and Shi 2000", {}),

    # The four sources' own methods.
    "wdv": (_XU, _WDV),
    "awdv": (_XU, {**_WDV, "inertia": "value_spread"}),
    "dcwpso": ("Han et al. 2024", {**_RIVAL, **_c(2.0), "inertia": "oscillating", "vmax": 0.1, "boundary": "reflect",
                                   "exemplar": "cosine_neighbours", "n_worst": 2, "bias": _FEELS_ORIGIN}),
    "tiw": (_SEKYERE, {**_TIW, **_c(2.0)}),
    "adiwaco": (_SEKYERE, _ADIWACO),
    "adiwaco-stable": (f"fastpso's own variant of {_SEKYERE}",
                       {**_ADIWACO, "inertia": "lag_tanh", "acceleration": "lag_cosh", "n_particles": 50,
                        "vmax": 0.2, "boundary": "reflect", "rebound": 0.0}),
    "ldiw": (_paper(1, "Shi and Eberhart 1999"), _THESIS),
    "iopso": (_paper(2), {**_THESIS, **_MOVING_BOX, "inertia": "constant", "w": 1.0, "redraw": "all"}),
    "gapso": ("Arasomwan's thesis, section 3.3", {**_THESIS, **_MOVING_BOX, "search_limit": "worse_group",
                                                  "extra": "least_coordinate", "n_particles": 30}),
    "caiws-d": (_paper(3), {**_PAPER_3, "inertia": "success_chaotic_descending"}),
    "caiws-r": (_paper(3), {**_PAPER_3, "inertia": "success_chaotic_random"}),
    "ssrdiw": (_paper(4), {**_THESIS, "inertia": "success_descending"}),
    "ssrriw": (_paper(4), {**_THESIS, "inertia": "success_random"}),
    **{f"bpso{k}": (_paper(6), _BPSO | form) for k, form in enumerate(_BPSO_FORMS, 1)},
    **{f"m-bpso{k}": (_paper(6), _M_BPSO | form) for k, form in enumerate(_BPSO_FORMS, 1)},
    "r-clus": (_paper(7), {**_CLUS, "inertia": "random"}),
    "l-clus": (_paper(7), _CLUS),
    "av-pso": (_paper(8), {"velocity": "distance_scaled", "n_particles": 50, "bias": _TO_ORIGIN}),

    # What the thesis compares against.
    "opso": ("Kennedy and Eberhart 1995", {**_WIDE, "inertia": "constant", "w": 1.0}),
    "constriction": ("Clerc and Kennedy 2002", {**_c(1.496180), "w": 0.729844, "vmax": 0.5}),
    "tvac": (_RATNAWEERA, {**_WIDE, **_TVAC, "n_particles": 40}),
    "npso": ("Selvakumar and Thanushkodi 2007", {**_RIVAL, **_WORST_AVOIDING, "c2": 2.0}),
    "anti-predatory": ("Selvakumar and Thanushkodi 2008", {**_RIVAL, **_WORST_AVOIDING, "c2": 1.8, "c4": 0.2}),
    "cdiw": (_paper(1, _FENG), {**_THESIS, "inertia": "chaotic_descending"}),
    "repso": (_paper(1, "Gao and Duan 2007"), {**_THESIS, "inertia": "annealed", "w": 0.4, "w_end": 0.2,
                                               "n_particles": 30}),
    "dapso": (_paper(1, "Shen et al. 2010"), {**_THESIS, "inertia": "value_variance", "n_particles": 30}),
    "apso-alfi": (_paper(1, "Alfi 2011"), {**_THESIS, "inertia": "best_tanh", "mutation": "gaussian"}),
    "dlpso1": (_paper(1, _LIU), {**_THESIS, "inertia": "dynamic_rising"}),
    "dlpso2": (_paper(1, _LIU), {**_THESIS, "inertia": "dynamic_falling"}),
    "aiw": (_paper(2, "Qin et al. 2006"), {**_WIDE, "inertia": "search_ability", "ability_gain": 0.9,
                                           "boundary": "reflect", "rebound": -1.0}),
    "ipso": (_paper(2, "Omran 2009"), {**_CLIPPED, "vmax": 0.5, "extra": "opposite", "n_particles": 50}),
    "marpso": (_paper(2, "Niu, Chen and Zeng 2010"), {**_WIDE, "velocity": "attract_repel", "mutation": "stalled"}),
    "aiwpso": (_paper(2, "Nickabadi, Ebadzadeh and Safabakhsh 2011"),
               {**_WIDE, "inertia": "success_rate", "w": 1.0, "w_end": 0.0, "extra": "mutated_best"}),
    "psorank": (_paper(2, "Akbari and Ziarati 2011"),
                {**_WIDE, **_c(1.0), "inertia": "polynomial", "velocity": "ranked", "n_particles": 30}),
    "mpso": (_paper(2, "Yang, Zhang and Hu 2010"), {**_WIDE, "exemplar": "perturbed", "n_particles": 30,
                                                    "bias": _FEELS_ORIGIN}),
    "def": (_paper(3, "Ememipour et al. 2009"), {**_PAPER_3, "inertia": "power_decay"}),
    "riw": (_paper(4, "Eberhart and Shi 2001"), {**_THESIS, **_c(1.494), "inertia": "random"}),
    "criw": (_paper(4, _FENG), {**_THESIS, "inertia": "chaotic_random"}),
    "e1": (_paper(4, _CHEN), {**_THESIS, "inertia": "exponential", "n_particles": 30}),
    "e2": (_paper(4, _CHEN), {**_THESIS, "inertia": "gaussian", "n_particles": 30}),

    # What the other sources compare against.
    "apso": ("Zhan et al. 2009", {**_RIVAL, **_c(2.0), "inertia": "evolutionary", "extra": "elitist",
                                  "acceleration": "evolutionary", "n_particles": 20}),
    "xpso": ("Xia et al. 2020", {**_RIVAL, **_c(1.35), "c3": 1.35, "acceleration": "cauchy", "rebound": 0.0,
                                 "velocity": "forgetting", "topology": "ring", "bias": _FEELS_ORIGIN}),
    "pso-dls": ("Ye, Feng and Fan 2017", {**_RIVAL, **_c(1.49445), "topology": "subswarms", "k": 3,
                                          "n_particles": 40}),
    "mdpso": ("Song, Wang and Zou 2017", {**_RIVAL, **_TVAC, "velocity": "delayed_bests", "n_particles": 20}),
    "fopso": ("Pires et al. 2010", {**_RIVAL, **_c(1.0), "w_end": 0.3, "velocity": "fractional",
                                    "rebound": 0.0, "n_particles": 10}),
    "awpso": ("Liu et al. 2021", {**_RIVAL, "acceleration": "distance_sigmoid"}),
    "hpso-tvac": (_RATNAWEERA, {**_CLIPPED, **_TVAC, "w": 0.0, "velocity": "self_organising", "vmax": 0.5}),
    "clpso": ("Liang et al. 2006", {**_CLPSO, "boundary": "skip", "n_particles": 40}),
    "fips": ("Mendes, Kennedy and Neves 2004", {"velocity": "fully_informed", "topology": "ring"}),
    "spso2011": ("Zambrano-Bigiarini, Clerc and Rojas 2013", {**_c(1.193147), "w": 0.721348, "rebound": -0.5,
                 "velocity": "hypersphere", "topology": "random", "k": 3, "start_velocity": "within_box"}),
    "bare-bones": ("Kennedy 2003", {"velocity": "bare_bones"}),
    "cso": ("Cheng and Jin 2015", {**_CLIPPED, "velocity": "competitive", "start_velocity": "zero",
                                   "n_particles": 100}),
    "smpso": ("Nebro et al. 2009", {"w": 0.1, **_c(1.5), "c1_end": 2.5, "c2_end": 2.5, "velocity": "constricted",
                                    "vmax": 0.5, "rebound": -1.0, "start_velocity": "zero", "mutation": "polynomial",
                                    "n_particles": 100, "bias": _TO_CENTRE}),
}
# fmt: on

METHODS: Mapping[str, Method] = MappingProxyType(
    {name: Method(name=name, citation=citation, **row) for name, (citation, row) in _ROWS.items()}
)


def resolve(method: str | Method, options: Mapping[str, Any] | None = None) -> Method:
    """The `Method` that a name or a `Method` and its `options` stand for."""
    if isinstance(method, str):
        name = method.strip().lower().replace("_", "-")
        if name not in METHODS:
            raise _checks.unknown_name("method", method, METHODS)
        method = METHODS[name]
    elif not isinstance(method, Method):
        raise TypeError(f"method must be a name from fastpso.METHODS or a fastpso.Method, got {method!r}")
    return with_options(method, options)
