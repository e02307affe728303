"""The `fastpso` command. Each subcommand is a module with `add_arguments` and `run`, loaded when used."""

import argparse
import contextlib
import importlib
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__

_COMMANDS = {
    "run": "optimise a built-in problem, a function or a program",
    "compile": "compile everything now, so that no later run waits for it",
    "methods": "list the methods, or show one method's parts",
    "functions": "list the built-in problems",
    "compare": "run many methods on many problems, many times",
    "report": "report on a run's record or a study's results, as text or a page",
    "reproduce": "run a paper's experiment beside its published figures",
}


def announcing_on_a_terminal() -> contextlib.AbstractContextManager[object]:
    """For commands whose progress bar would stand still while kernels are compiled."""
    from .._core.simd import announcing_compilation

    return announcing_compilation() if sys.stderr.isatty() else contextlib.nullcontext()


def show(text: str) -> None:
    """Print `text`, even if the terminal's encoding lacks some of its letters."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\n")


def _parser(command: str | None) -> argparse.ArgumentParser:
    parser = _Parser(prog="fastpso", description="Particle swarm optimisation with a compiled core.")
    parser.add_argument("--version", action="version", version=f"fastpso {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=summary)
        if name == command:
            # argparse would take "-5:5" or "-1e-3" for an option.
            subparser._negative_number_matcher = re.compile(r"^-(\.?\d|inf)")
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run_command=module.run, refuse=subparser.error)
    return parser


def _warning_text(message: Warning | str, category: type[Warning], file: str, number: int, line: Any = None) -> str:
    """Our warnings point at whoever called us, which here is only the script that starts the command."""
    is_ours = os.path.basename(file) in ("__main__.py", "fastpso")
    return f"fastpso: warning: {message}\n" if is_ours else f"{file}:{number}: {category.__name__}: {message}\n"


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    usual, warnings.formatwarning = warnings.formatwarning, _warning_text  # type: ignore[assignment]
    try:
        args = _parser(words[0] if words else None).parse_args(words)
        return int(args.run_command(args))
    except KeyboardInterrupt:
        print("fastpso: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        kind = "" if isinstance(error, (ValueError, TypeError, OSError)) else f"{type(error).__name__}: "
        words = " ".join([str(error), *getattr(error, "__notes__", ())]).split()
        print(f"fastpso: error: {kind}{' '.join(words)}", file=sys.stderr)
        return 1
    finally:
        warnings.formatwarning = usual
