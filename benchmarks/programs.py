"""What a call of a `Command` costs beyond starting its program: python -m benchmarks.programs"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import fastpso
from benchmarks.speed._timing import median_times

CALLS = 200


def main() -> None:
    printer = [cat] if (cat := shutil.which("cat")) else [sys.executable, "-S", "-c", "print(open('deck').read())"]
    point = {f"x{index}": index / 7 for index in range(10)}
    with tempfile.TemporaryDirectory() as folder:
        deck = Path(folder, "deck")
        deck.write_text("* a line of the deck\n" * 200 + "".join(f"{name} = {{{name}}}\n" for name in point))
        simulate = fastpso.Command([*printer, "deck"], deck)

        def by_command() -> None:
            for _ in range(CALLS):
                simulate(**point)

        def bare() -> None:
            for _ in range(CALLS):
                subprocess.run([*printer, "deck"], cwd=folder, stdout=subprocess.DEVNULL, check=True)

        whole, program = (1e3 * seconds / CALLS for seconds in median_times(by_command, bare))
    print(f"A call takes {whole:.2f} ms, the program alone {program:.2f} ms: {whole - program:.2f} ms are our own.")


if __name__ == "__main__":
    main()
