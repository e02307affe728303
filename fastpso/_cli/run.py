"""`fastpso run`."""

import argparse
import contextlib
import json
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import fastpso

from .. import _checks, functions
from .._core.simd import announcing_compilation
from .._presenting.sections import finite
from .._record.layout import text_of
from . import model, show, syntax

_KEYWORDS = (
    "method seed n_particles size maxfev maxiter maxtime target workers batch timeout on_error noisy jit "
    "record checkpoint progress known asynchronous"
).split()
_FIELDS = "x fun fun_error outputs maxcv nfev nfail nit success status message".split()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", nargs="?", help="a name from `fastpso functions`, or FILE.py:FUNCTION")
    parser.add_argument("--json", action="store_true", help="print the result as a JSON object")

    add = parser.add_argument_group("the problem").add_argument
    add("--dim", type=int, help="the number of variables")
    add(
        "--bounds",
        nargs="+",
        action="append",
        type=syntax.variable,
        metavar="RANGE",
        help="LOW:HIGH for each variable, or one and --dim; or by name: R=10:1e6:log n=1:4:int w=1:8:step=0.5 "
        "device=bjt,fet jobs=order:cut,weld,paint",
    )
    add(
        "--goals",
        nargs="+",
        action="extend",
        type=syntax.goal,
        metavar="GOAL",
        help="min, max or limits for each output, as in ripple=min power=:0.5 cost=min::3; "
        "two of min and max give a front",
    )
    add("--noisy", action="store_true", default=None, help="values vary from call to call")

    add = parser.add_argument_group("a program, in place of a function").add_argument
    add("--command", dest="program", metavar="COMMAND", help="run this; it prints lines such as mass = 12.5")
    add(
        "--template",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="its input files; {NAME} in them and in the command stands for that variable's value",
    )
    add("--keep", metavar="FOLDER", help="keep each call's files here")

    add = parser.add_argument_group("the search").add_argument
    add(
        "--x0",
        nargs="+",
        action="append",
        type=syntax.split_name,
        metavar="VALUE",
        help="a point to try first: a value for each variable, or by name: R=470 device=fet; repeat it for more",
    )
    add(
        "--known",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="evaluations that are already paid for: records, or CSV files with a column for each variable and goal",
    )
    add("--method", help="a name from `fastpso methods` (default: auto)")
    add("--seed", type=int, help="makes the run repeatable")
    add("--particles", type=int, dest="n_particles", metavar="N", help="the size of the swarm")
    add("--size", type=int, metavar="N", help="the most designs on a front (default: 100)")
    add("--maxfev", type=float, metavar="N", help="the budget of evaluations")
    add("--maxiter", type=float, metavar="N", help="the budget of iterations")
    add("--maxtime", type=float, metavar="SECONDS", help="the budget of time")
    add("--target", type=float, metavar="VALUE", help="stop at a value this good")

    add = parser.add_argument_group("running it").add_argument
    add("--workers", type=int, metavar="N", help="evaluate on N cores, or on all with -1")
    add("--batch", type=int, metavar="N", help="plan for rounds of N evaluations")
    add("--asynchronous", action="store_true", default=None, help="give a free worker a new point at once")
    add("--timeout", type=float, metavar="SECONDS", help="end an evaluation that takes longer")
    add("--on-error", choices=("raise", "skip"), help="skip: go on after an evaluation that fails")
    add("--jit", nargs="?", const=True, choices=("fast",), help="compile the function; fast may change last digits")
    add("--record", metavar="FILE", help="write each evaluation to this CSV file, for `fastpso report`")
    add("--checkpoint", metavar="FILE", help="save to this file, and resume from it")
    add("--progress", action="store_true", default=None, help="show a progress bar")


def _bounds(args: argparse.Namespace) -> Any:
    if not args.bounds:
        return None
    items = [item for group in args.bounds for item in group]
    # Names add up over several --bounds. Without names, the last one counts, as for any option.
    bounds = syntax.collected("--bounds", items if any(name for name, _ in items) else args.bounds[-1])
    if args.dim is None or len(bounds) == _checks.whole("--dim", args.dim):
        return bounds
    if isinstance(bounds, dict) or len(bounds) > 1:
        raise ValueError(f"--bounds has {len(bounds)} pairs, but --dim is {args.dim}")
    return bounds * args.dim


def _program(args: argparse.Namespace, bounds: Any) -> Any:
    if args.problem is not None:
        raise ValueError(f"got --command and also {args.problem!r}; put the whole command in quotes, and give no other")
    if not bounds:
        raise ValueError("--command needs --bounds, as in --bounds R=1:9 C=0:1")
    if not args.goals or any(name is None for name, _ in args.goals):
        raise ValueError("--command needs --goals with names that the program prints, as in --goals mass=min")
    return fastpso.Command(args.program, args.template or (), keep=args.keep)


def _objective(args: argparse.Namespace, bounds: Any) -> Any:
    if args.program is not None:
        return _program(args, bounds)
    if args.template or args.keep:
        raise ValueError("--template and --keep go with --command")
    if model.is_program(args.problem):
        raise ValueError(
            f'{args.problem} is no FILE.py:FUNCTION; to run it as a program, use --command "{args.problem}"'
        )
    if not model.is_file_name(args.problem):
        return functions.get(args.problem, dim=len(bounds) if bounds else args.dim)
    fun = model.load(args.problem)
    if not bounds and not isinstance(fun, functions.Problem):
        raise ValueError("--bounds is needed for your own function, as in --bounds 0:1 -5:5 or --bounds R=1:9 C=0:1")
    return fun


def _call(args: argparse.Namespace) -> Any:
    bounds = _bounds(args)
    keywords = {name: getattr(args, name) for name in _KEYWORDS if getattr(args, name) is not None}
    senses = [goal for _, goal in args.goals or () if (goal[0] if isinstance(goal, tuple) else goal) in syntax.SENSES]
    if args.goals:
        goals = syntax.collected("--goals", args.goals)
        keywords["goals"] = senses[0] if len(goals) == 1 and goals == senses else goals
    if args.x0:
        keywords["x0"] = [syntax.point(items, bounds) for items in args.x0]
    fun = _objective(args, bounds)
    has_front = len(senses) > 1 if args.goals else isinstance(fun, functions.Problem) and fun.n_goals > 1
    if "size" in keywords and not has_front:
        raise ValueError("--size is the size of a front, which needs two goals or more, as in --goals min max")
    solve: Callable[..., Any] = fastpso.pareto if has_front else fastpso.minimize
    return solve(fun, bounds, **keywords)


def _solve(args: argparse.Namespace) -> Any:
    try:
        with (
            contextlib.redirect_stdout(sys.stderr if args.json else sys.stdout),
            announcing_compilation(),
        ):
            return _call(args)
    except Exception as error:
        if place := model.place_of(error, args.problem or ""):  # there will be no traceback to find it by
            raise ValueError(f"{type(error).__name__}: {error} ({place})") from error
        raise


def _as_json(value: Any) -> Any:
    """An objective may return anything."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {str(name): _as_json(item) for name, item in value.items()}
    if isinstance(value, (list, tuple)):
        return list(map(_as_json, value))
    return finite(value) if value is None or isinstance(value, (int, float, str)) else text_of(value)


def _show(result: Any, args: argparse.Namespace) -> None:
    unasked = {"outputs": not args.goals, "nfail": args.on_error != "skip"}
    fields = {name: result[name] for name in _FIELDS if name in result and not unasked.get(name)}
    if args.json:
        show(json.dumps(_as_json(fields)))
    elif sys.stdout.isatty() or args.goals or np.ndim(result.x) != 1 or np.ndim(result.fun):
        show(repr(result))
    else:  # scripts read these lines
        fields["x"] = " ".join(f"{value:.8g}" for value in result.x)
        show("\n".join(f"{name:<8} {value}" for name, value in fields.items()))


def run(args: argparse.Namespace) -> int:
    if args.problem is None and args.program is None:
        args.refuse("name a built-in problem or FILE.py:FUNCTION, or give --command")
    try:
        result = _solve(args)
    except KeyboardInterrupt as interrupt:
        if hasattr(interrupt, "partial_result"):
            _show(interrupt.partial_result, args)
        raise
    _show(result, args)
    if not result.success:
        print(f"fastpso: error: {result.message}", file=sys.stderr)
    return 0 if result.success else 1
