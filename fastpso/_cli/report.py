"""Report on the record of a run, or on the results of a study."""

import argparse
import json
import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._presenting.files import replace_file
from .._presenting.sections import FORMS
from .._record import reading
from .._record.report import RunReport
from ..plot._page import page as run_page
from ..study import read
from ..study._showing.page import page
from ..study._showing.report import Report
from ..study._study import runs_of
from ..study._tables import TESTS
from . import show

_OWN_TABLE = (
    "If it is your own table of evaluations, a report needs to know its variables and goals, which only a record has. "
    "Make one with `fastpso run ... --known {} --record FILE`, or with known= and record=, and report on that"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a run's record, or a CSV file with the columns method, problem, run and value")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print one JSON object")
    form.add_argument("--format", choices=FORMS, default="text", help="the form of the tables (default: text)")
    parser.add_argument("--html", metavar="FILE", help="also write a page of tables and figures")
    parser.add_argument(
        "--reference",
        metavar="METHOD",
        help="the method to test against the others (default: the best ranked)",
    )
    parser.add_argument(
        "--test", choices=TESTS, default="rank-sum", help="the test on each problem (default: rank-sum)"
    )
    parser.add_argument("--alpha", type=float, default=0.05, help="the significance level (default: 0.05)")
    parser.add_argument("--digits", type=int, default=6, help="significant digits in tables (default: 6)")
    parser.add_argument("--encoding", help="the file's code page, such as cp1250 (default: detected)")
    parser.add_argument("--decimal", metavar="MARK", help="the decimal mark, . or , (default: detected)")


def _of_a_study(args: argparse.Namespace) -> tuple[Any, Callable[[], str]]:
    try:
        study = read(args.file, encoding=args.encoding, decimal=args.decimal)
    except ValueError as error:
        if re.search("has no column|is no header", str(error)) is None:
            raise
        raise ValueError(f"{error}. {_OWN_TABLE.format(args.file)}") from None
    report = Report(runs_of(study), args.reference, args.test, args.alpha)
    return report, lambda: page(report)


def _of_a_run(args: argparse.Namespace) -> tuple[Any, Callable[[], str]]:
    if args.reference:
        raise ValueError(f"--reference names a method of a study, but {args.file} is the record of one run")
    report = RunReport(reading.read(args.file, args.encoding, args.decimal))
    return report, lambda: run_page(report, Path(args.file).name)


def run(args: argparse.Namespace) -> int:
    if args.html and Path(args.html).exists() and Path(args.html).samefile(args.file):
        raise ValueError(f"--html {args.html} would overwrite the results file")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        report, make_page = (_of_a_run if reading.is_record(args.file) else _of_a_study)(args)
    for warning in caught:
        print(f"{args.file}, {warning.message}", file=sys.stderr)
    text = json.dumps(report.data(), allow_nan=False) if args.json else report.text(args.format, args.digits)
    if args.html:
        replace_file(args.html, make_page())
    if args.json or args.format == "csv":
        for note in report.notes():
            print(note, file=sys.stderr)
    show(text)
    return 0
