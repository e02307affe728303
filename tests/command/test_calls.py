"""`Command` called by hand: templates, words, paths and outputs."""

import math
import os
import pickle
import sys

import numpy as np
import pytest

from fastpso._command import Command
from fastpso._command.outputs import PRINTED, Unreadable, matched_numbers, named_numbers, patterns_of
from fastpso._command.templates import read_templates

PYTHON = [sys.executable, "-S", "-E"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs sh")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    (home := tmp_path / "my home").mkdir()
    monkeypatch.chdir(home)
    return home


def written(home, data, **variables):
    (home / "deck").write_bytes(data)
    (folder := home / "call").mkdir(exist_ok=True)
    read_templates(["deck"], home)[0].write(folder, variables)
    return (folder / "deck").read_bytes()


def printed(folder, text):
    (folder / PRINTED[0]).write_text("")
    (folder / PRINTED[1]).write_bytes(text.encode())
    return folder


def test_only_names_in_braces_are_replaced(home):
    deck = b'{R} {R:10.4f}|{n:03d} {R:.0e} {{R}} {Rload} {R*2} { R } {} {"R": 1} {R: x y} { {s} {jobs}'
    expected = b'0.1     0.1000|007 1e-01 {0.1} {Rload} {R*2} { R } {} {"R": 1} {R: x y} { {R} b a'
    assert written(home, deck, R=np.float64(0.1), n=7.0, s="{R}", jobs=("b", "a")) == expected
    assert float(written(home, b"{R}", R=math.pi)) == math.pi
    with pytest.raises(ValueError, match=r"\{s:.2f\} in deck cannot show 'S235'"):
        written(home, b"{s:.2f}", s="S235")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_line_endings_and_encodings_stay(home, encoding):
    deck = "* 5 µF\r\nR {R}\rkind {kind}\nend"
    expected = deck.replace("{R}", "2.5").replace("{kind}", "größer")
    assert written(home, deck.encode(encoding), R=2.5, kind="größer") == expected.encode(encoding)


def test_other_bytes_stay(home):
    assert written(home, b"\x81\x8d\xff {R}", R=1) == b"\x81\x8d\xff 1"
    mesh = bytes(range(256)) + b"{R}"
    assert written(home, mesh, R=1) == mesh


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a = 1.5E+03\r\nb=1.5D+03\nc: -.5\nd = 12 MPa\ne = 3.5kg\nf = 5eV", [1500, 1500, -0.5, 12, 3.5, 5]),
        ("a = 0.15-102\nb = -Inf\nc = 1.#INF\nd = 3.\ne = +2e-3, f = 7;", [1.5e-103, -np.inf, np.inf, 3, 2e-3, 7]),
        ("a = 1\na = ****\rstep 2 a = 2\n[INFO] b = 3\n12:00:01 c = 4\n\x1b[1md\x1b[0m = 5", [2, 3, 4, 5]),
        ('{"a": 1, "b": 2}\n| c ....... : 3 |\nnote: d = 4 kg e = 5', [1, 2, 3, 4, 5]),
        ("a = 1\nDate: 2024-01-05\ntime: 12:30\nversion = 1.2.3\nx = 1,5\nat = 0x1F\nNote: *** done ***", [1]),
    ],
)
def test_numbers_as_programs_print_them(home, text, expected):
    assert named_numbers(printed(home, text), None) == dict(zip("abcdef", expected, strict=False))


def test_names_as_programs_print_them(home):
    text = "Max  stress = 1\nv(out) = 2\nMass (kg): 3\npeak   =  4.0e+00 at=  5.0e+03\nrésidu = 6"
    assert list(named_numbers(printed(home, text), None)) == [
        "Max stress",
        "v(out)",
        "Mass (kg)",
        "peak",
        "at",
        "résidu",
    ]


@pytest.mark.parametrize(
    ("text", "needed", "message"),
    [
        ("a = 1\nb = *****", None, r"printed '\*+' for 'b'"),
        ("a: 1\na: ***** MPa", ["a"], r"printed '\*+ MPa' for 'a'"),
        ("a = 1\na = diverged", ["a"], "printed 'diverged' for 'a'"),
        ("a = 1,5", ["a"], "printed '1,5' for 'a'"),
        ("b = 1", ["a"], "printed no 'a', only 'b'"),
        ("3.5", None, "printed no line such as"),
    ],
)
def test_what_is_no_number_is_a_failure(home, text, needed, message):
    with pytest.raises(Unreadable, match=message):
        named_numbers(printed(home, text), needed)


def test_an_overflow_that_is_not_needed_is_left_out(home):
    assert named_numbers(printed(home, "a = 1\nb = *****"), ["a"]) == {"a": 1}


def test_regular_expressions(home):
    (home / "beam.out").write_bytes("MAX 1.0\r\nMAX 2.5D+01\r\nMIN ****\r\n".encode("utf-16"))
    outputs = {"a": r"^weighs (\S+)", "b": ("beam.out", r"^MAX (\S+)$"), "c": "total is", "d": r"\d+(?= nodes)"}
    folder = printed(home, "weighs 12kg\ntotal is  7.5\n40 nodes")
    assert matched_numbers(folder, patterns_of(outputs)) == {"a": 12, "b": 25, "c": 7.5, "d": 40}
    for entry, message in [(("beam.out", r"MIN (\S+)"), "no number"), (("x.out", "a"), "no file x.out"), ("z", "'z'")]:
        with pytest.raises(Unreadable, match=message):
            matched_numbers(folder, patterns_of({"a": entry}))


def test_a_value_is_one_word_that_no_shell_sees(home):
    (home / "echo.py").write_text("import sys; open('got', 'w').write(ascii(sys.argv[1:]))")
    simulate = Command(
        f'"{sys.executable}" -S echo.py {{a}} --b={{b}} "two words" {{c}}', outputs=lambda at: (at / "got").read_text()
    )
    odd = 'it\'s "x"; echo $HOME > made *'
    assert simulate(a=odd, b="", c="echo.py") == ascii([odd, "--b=", "two words", "echo.py"])
    assert os.listdir(home) == ["echo.py"]


def test_paths_mean_what_they_meant_and_calls_share_no_file(home, tmp_path, monkeypatch):
    (home / "data").mkdir()
    files = {"neighbour.py": "k = 1000", "data/a": "100", "b": "20", "data/deck": "{x}", "log": "old", "out": "y 0"}
    files["solve.py"] = (
        "import sys, neighbour\n*inputs, log, out = [word.split('=')[-1] for word in sys.argv[1:]]\n"
        "y = neighbour.k + sum(int(open(name).read()) for name in inputs)\n"
        "open(log, 'w').write('new'); open(out, 'w').write(f'y {y}')"
    )
    for name, text in files.items():
        (home / name).write_text(text)
    words = ["solve.py", "--a=data/a", "b", "data/deck", "deck", home / "data/deck", "log", "./out"]
    simulate = Command([*PYTHON, "-B", *words], "data/deck", {"y": ("out", "y (.*)")})
    monkeypatch.chdir(tmp_path)
    assert simulate(x=1) == {"y": 1123}
    assert {name: (home / name).read_text() for name in files} == files


@posix_only
def test_a_script_beside_the_user_or_among_the_templates(home):
    (home / "sim.sh").write_text("#!/bin/sh\necho 'y = {x}'; echo z = $1")
    with pytest.raises(PermissionError, match="name its interpreter first"):
        Command("./sim.sh {x}")(x=2)
    (home / "sim.sh").chmod(0o755)
    assert Command("./sim.sh {x}")(x=2) == Command("sim.sh {x}")(x=2) == {"z": 2}
    assert Command("./sim.sh 5", "sim.sh")(x=2) == {"y": 2, "z": 5}


def test_a_folder_as_a_template_and_kept_folders(home):
    (home / "case/system").mkdir(parents=True)
    (home / "case/system/control").write_text("y = {x0}\nz = {x1}")
    show = "import sys; print(open(sys.argv[1] + '/system/control').read())"
    simulate = Command([*PYTHON, "-c", show, "./case"], "case", keep="runs/today")
    assert [simulate(np.array([3.0, 0.5])), simulate(x0=4, x1=1)] == [{"y": 3, "z": 0.5}, {"y": 4, "z": 1}]
    assert sorted(os.listdir(home / "runs/today")) == ["000001", "000002"]
    assert (home / "runs/today/000001/variables.txt").read_text() == "x0 = 3\nx1 = 0.5\n"
    assert "y = 4" in (home / "runs/today/000002/stdout.txt").read_text()


def test_a_failure_has_the_end_of_the_output_and_leaves_no_folder(home):
    fail = "import os, sys; print(*range(5000), os.getcwd(), 'y = {x}', sep='\\n'); sys.exit('mesh too coarse')"
    with pytest.raises(RuntimeError, match=r"(?s)exited with code 1, at x=2.*4999.*mesh too coarse$") as caught:
        Command([*PYTHON, "-c", fail])(x=2)
    lines = str(caught.value).splitlines()
    assert len(lines) < 20 and "fastpso-" in lines[-3] and not os.path.exists(lines[-3].strip())


def test_an_edit_reaches_the_user_but_not_a_worker(home):
    (home / "deck").write_text("y = {x}")
    simulate = Command([*PYTHON, "-c", "print(open('deck').read())"], home / "deck")
    sent, before = pickle.loads(pickle.dumps(simulate)), simulate._identity()
    (home / "deck").write_text("y = -{x}")
    assert (simulate(x=1), sent(x=1)) == ({"y": -1}, {"y": 1})
    assert sent._identity() == before != simulate._identity()


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        (("",), ValueError, "must name a program"),
        ((None,), TypeError, "command must be text"),
        (('solver "a',), ValueError, "no closing quotation"),
        (("solver < beam.in",), ValueError, "has '<', but no shell"),
        (("solver a | tee log",), ValueError, r"has '\|', but no shell"),
        (("solver >log",), ValueError, "has '>log', but no shell"),
        (("solver", "beam.in"), FileNotFoundError, "no template .*beam.in"),
        (("solver", 3), TypeError, "templates must be a path"),
        (("solver", (), ["mass"]), TypeError, "outputs must be a dict"),
        (("solver", (), {"mass": "("}), ValueError, r"outputs\['mass'\] is no regular expression"),
        (("solver", (), {"mass": ("../out", "a")}), ValueError, "inside the call's folder"),
    ],
)
def test_bad_arguments(arguments, kind, message):
    with pytest.raises(kind, match=message):
        Command(*arguments)


@posix_only
def test_a_folder_of_templates_may_have_the_name_of_the_program(home):
    (home / "cat").mkdir()
    (home / "cat/deck").write_text("y = {x}")
    assert Command("cat deck", "cat/deck")(x=2) == {"y": 2}


@pytest.mark.skipif(os.name != "nt", reason="needs Windows")
def test_a_batch_file_gets_no_value_that_its_shell_would_obey(home):
    (home / "bin").mkdir()
    (home / "bin/sim.bat").write_text("@echo y = %1\n")
    simulate = Command(r"bin\sim {x}")
    assert simulate(x=-2.5) == {"y": -2.5}
    with pytest.raises(ValueError, match="use a template"):
        simulate(x="1&echo")
