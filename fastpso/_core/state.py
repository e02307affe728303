"""What every run knows, as plain numbers and arrays. Parts and stages keep the rest in their own memories."""

from .batch import Batch
from .memory import Memory, OptionalLabel, RealOption, Setup
from .simd import Address, IndexMatrix, Indices, Matrix, Shapes, Struct, Unsaved, Vector
from .space import Space


class Rules(Struct):
    """What the caller asked for: when to stop, and what to report on the way."""

    maxfev: int
    maxiter: int
    target: float
    patience: int
    tol: float
    atol: float
    self_stopping: bool
    convergence_test: Address
    logger: Address
    """Steps run at the end of each iteration, unless zero. A checkpoint does not depend on them."""
    iteration_size: int
    """An iteration ends only after this many evaluations, so small refinement steps share one."""
    pause_each_iteration: bool
    clock_share: float
    milestone: float
    marks: Indices


class Constraints(Struct):
    """Row i is feasible if `low <= measures[i] <= high`, give or take the `allowances`."""

    batches: Indices
    low: Vector
    high: Vector
    allowances: Vector
    """How far each measure may lie beyond its limits: zero for an inequality."""
    tolerance: float
    """The least allowance of an equality."""


class State(Memory):
    """One run. `n` particles search `dim` free variables.

    A point is ranked by its violation `cv` first and its value `f` second. A NaN value has an
    infinite violation, so it ranks last.
    """

    rules: Rules
    space: Space
    constraints: Constraints
    objective: Batch

    # The program, with a row as in `engine` for each step. Step `pc` runs next.
    steps: IndexMatrix
    pc: int
    status: Unsaved
    paused: Unsaved

    # Steps that see every request for values: the first two as it is made, the others once its values are in.
    skip_repeats: OptionalLabel
    limit_request: OptionalLabel
    restore_repeats: OptionalLabel
    adjust_values: OptionalLabel
    has_request: bool
    request_first: int
    reader: OptionalLabel
    """A step that sets `f` and the limited outputs' `measures` from `outputs`, for the rows in between these."""
    read_first: Unsaved
    read_last: Unsaved

    # Rows `done` to `stop` of `x` await their values.
    done: int
    stop: int
    nfev: int
    nit: int
    opened_at: int
    closed_at: int
    seed: int
    tick: int

    # The best point ever evaluated.
    best_x: Vector
    best_f: float
    best_cv: float
    best_measures: Vector
    best_outputs: Vector
    best_at: int
    """Its id plus one: the count of evaluations with which it came, or less than zero for a known point."""
    best_is_estimate: bool
    best_error: float
    """Under noise the lowest value is only the luckiest. Steps then name the best, and its standard error."""
    anchor_f: float
    anchor_cv: float
    anchor_nit: int
    converged: bool
    is_opening: bool
    """Until each stage of `auto` has had its first turn, `patience` does not end the run."""
    milestone_nfev: int
    n_marked: int
    curve: Vector
    log: Matrix
    n_logged: Unsaved

    # Rows below `n` of `x` are the particles; further rows hold trial points.
    n: int
    dim: int
    n_points: float
    """How many different points there are; zero if a variable is real."""
    n_seeded: int
    n_known: int
    """So many rows at the start of the next request hold points whose `f` and `cv` are given."""
    x: Matrix
    f: Vector
    cv: Vector
    measures: Matrix
    outputs: Matrix
    v: Matrix

    # Rows below `n` of `p` are the personal bests; `ranking` names the further rows.
    p: Matrix
    pf: Vector
    pcv: Vector
    own: Indices
    guide: Indices
    improved: Indices
    n_improved: int
    success_rate: float
    leader_tick: int
    slack: float
    """Within the swarm, violations up to this level count as none."""

    # The particles that move next, and their coefficients.
    first: int
    last: int
    progress: float
    inertia: float
    w: Vector
    c1: Vector
    c2: Vector
    c3: Vector

    # Schedules run from the start of a stage to its end. A plain method has one stage.
    stage_tick: int
    stage_nfev: int
    stage_evaluations: int

    # The search box lies inside the user's. The walls are the box if `land` clips, else far away.
    low: Vector
    high: Vector
    wall_low: Vector
    wall_high: Vector
    v_low: Vector
    v_high: Vector
    centre: Vector
    rebound: RealOption

    # Scratch space, which means nothing from one step to the next.
    work: Matrix
    order: Indices

    @staticmethod
    def shapes(setup: Setup) -> Shapes:
        """All but `p`, `steps` and the outputs, which the program and the objective decide."""
        n, dim, rows = setup.n, setup.dim, setup.rows
        return {
            "x": (rows, dim),
            "v": (n, dim),
            "measures": (rows, setup.n_constraints),
            "best_measures": (setup.n_constraints,),
            "work": (2, dim),
            **dict.fromkeys(("f", "cv"), (rows,)),
            **dict.fromkeys(("pf", "pcv", "improved"), (n + 1,)),
            **dict.fromkeys(("own", "guide", "w", "c1", "c2", "c3", "order"), (n,)),
            **dict.fromkeys(("best_x", "low", "high", "v_low", "v_high", "centre"), (dim,)),
        }

    @staticmethod
    def rows_needed(setup: Setup) -> int:
        return setup.n + 1
