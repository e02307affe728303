"""`known=` as far as reading goes: whatever it may be, to rows in today's terms."""

from pathlib import Path

import numpy as np
import pytest

from fastpso import Choice, Integer, Order, Real
from fastpso._presenting.table import Table
from fastpso._record.known import read_known
from fastpso._terms import Outline

from .recording import recorded

SAMPLES = Path(__file__).parents[1] / "samples"
BEAM = Outline(
    {"width": Real(10, 80), "ribs": Integer(1, 2000), "steel": Choice(["S235", "S355"])},
    {"mass": "min", "stress": (None, 160), "log": None},
)
PLAIN = "width,ribs,steel,mass,stress\n12.5,3,S355,1.234,150\n90,1200,S235,2.125,\n"
POINTS = [[12.5, 3, 1], [90, 1200, 0]]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "old.csv").write_bytes(text.encode(encoding))
        return tmp_path / "old.csv"

    return save


def assert_is_plain(known):
    assert known.rows.points.tolist() == POINTS
    assert known.rows.outputs["mass"].tolist() == [1.234, 2.125]
    np.testing.assert_equal(known.rows.outputs["stress"], [150, np.nan])
    assert list(map(bool, known.rows.failures)) == [False, True]
    assert known.allowed.tolist() == [True, False]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "Runs of width ribs steel mass stress\n\n" + PLAIN.replace("\n", "\r\n\r\n"),
        "Stress [MPa];Mass (kg);STEEL;Ribs;Width;note;note\n150;1,234;s355;3;12,5;a;b\n#N/A;2,125;S235 ;1.200;90;;\n",
        "width\tribs\tsteel\tmass\tstress\n12,5\t3\tS355\t1,234\t150\n90\t1200\tS235\t2,125\tdiverged\n",
        "# width ribs steel mass stress\n1.25e1 3.000 S355 1.234 150\n9e1 1200.000 S235 2.125 nan\n",
        PLAIN.replace("stress\n", "stress\nmm,-,,kg,N/mm2\n").replace("2.125,", "2.125,#DIV/0!") + ",,,3.359,150\n",
    ],
    ids=["plain", "title", "german", "tabs", "savetxt", "units-and-sums"],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_as_people_save_it(saved, text, encoding):
    assert_is_plain(read_known(saved(text, encoding), BEAM))


def test_a_row_of_means_is_no_evaluation(saved):
    outline = Outline({"x0": Real(0, 9)}, {"fun": "min"})
    with pytest.warns(UserWarning, match="line 4 starts with 'Average'"):
        known = read_known(saved("run,x0,fun\n1,2,4\n2,4,16\nAverage,3,10\n"), outline)
    assert known.rows.points.tolist() == [[2], [4]]


def test_names_that_differ_only_in_case_keep_their_columns(saved):
    outline = Outline({"R": Real(0, 9), "r": Real(0, 9)}, {"fun": "min"})
    assert read_known(saved("r (mm),R (mm),FUN\n1,2,3\n"), outline).rows.points.tolist() == [[2, 1]]
    with pytest.raises(ValueError, match="no column for 'r'"):
        read_known(saved("R,fun\n1,3\n"), outline)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stress", "strain", r"old.csv: line 1: there is no column for 'stress' among .*'strain'"),
        ("S235", "S275", r"line 3: steel 'S275' is not one of its choices \['S235', 'S355'\]"),
        ("12.5,3", ",3", "line 2: width has no value"),
        ("12.5,3", "12.5,3.5", "line 2: ribs '3.5' is not a whole number"),
        ("150", "150 MPa", "line 2: stress '150 MPa' is not a number"),
        ("150", '"1,500"', "line 2: stress '1,500' could mean 1.500 or 1500; save it as"),
        ("mass,", "Mass,MASS,", "more than one column could be 'mass'"),
    ],
)
def test_a_fault_is_named_with_its_line_and_column(saved, old, new, message):
    with pytest.raises(ValueError, match=message):
        read_known(saved(PLAIN.replace(old, new)), BEAM)


def test_a_catalogue_takes_six_digits_but_not_a_neighbour(saved):
    outline = Outline({"R": Choice([1 / 3, 4700])}, {"fun": "min"})
    for source in saved("R,fun\n0.333333,1\n4.7E3,2\n"), Table(["R", "fun"], [(0.333333, 1), (4700, 2)]):
        assert read_known(source, outline).rows.points.tolist() == [[1 / 3], [4700]]
    for source in saved("R,fun\n4740,1\n"), Table(["R", "fun"], [(4740, 1)]):
        with pytest.raises(ValueError, match="4740'? is not one of its choices"):
            read_known(source, outline)


def test_tables_and_data_frames(saved):
    pandas = pytest.importorskip("pandas")
    frame = pandas.read_csv(saved(PLAIN))
    for source in frame, frame.convert_dtypes(), frame.astype(str), Table(list(frame), frame.values.tolist()):
        assert_is_plain(read_known(source, BEAM))
    with pytest.raises(ValueError, match="DataFrame.: row b: steel 'S275' is not"):
        read_known(frame.replace("S235", "S275").set_axis(["a", "b"]), BEAM)


def test_objects_are_known_by_identity_or_by_name():
    outline = Outline({"f": Choice([np.sin, np.cos, None])}, {"fun": "min"})
    table = Table(["f", "fun"], [(np.cos, 1.0), ("sin", 2.0), (None, 3.0)])
    assert read_known(table, outline).rows.points.tolist() == [[1], [0], [2]]


def test_a_record_of_format_1_under_new_bounds_and_limits():
    variables = {
        "device": Choice(["größer, 2", "bjt", "=fet"]),
        "R": Real(50, 1e7, log=True),
        "C": Choice([2.2e-9, 4.7e-9]),
        "n": Integer(1, 9),
    }
    known = read_known(SAMPLES / "record_v1.csv", Outline(variables, {"power": "max", "steps": (0, 40)}))
    assert known.rows.points.tolist() == [
        [2, 4712.5, 2.2e-9, 3],
        [1, 10, 1e-9, 1],
        [0, 1234.5678, 2.2e-9, 2],
        [1, 99.5, 1e-9, 2],
    ]
    assert known.allowed.tolist() == [True, False, True, False]
    np.testing.assert_equal(known.rows.outputs["steps"], [np.nan, 1200, 31, 5])
    assert known.rows.outputs["log"][-1] == "last.log" and known.rows.failures[0].startswith("TimeoutError")
    del variables["n"]
    with pytest.raises(ValueError, match="its run varied 'n'"):
        read_known(SAMPLES / "record_v1.csv", Outline(variables, {"power": "max"}))


def test_a_record_in_every_form_and_each_evaluation_once(tmp_path, saved):
    outline = Outline({"seconds": Real(0, 9)}, {"fun": "min"})
    table = recorded(
        outline, [[1.0], [2.0], [2.0]], tmp_path / "run.csv", feasible=[True, False, True], fun=[5, np.nan, 7]
    )
    header, _, *rest = (tmp_path / "run.csv").read_text().splitlines(keepends=True)
    without_outline = saved("".join([header, *rest]))
    assert read_known(without_outline, outline).rows.points.tolist() == [[2]]
    sources = [tmp_path / "run.csv", table, {"nfev": 3, "evaluations": table}, without_outline]
    known = read_known(sources, outline)
    assert (known.rows.points.tolist(), known.rows.outputs["fun"].tolist()) == ([[1], [2]], [5, 7])


def test_what_is_no_table(tmp_path):
    assert read_known([], BEAM).rows.points.shape == (0, 3)
    np.savez(tmp_path / "run.npz", header=np.zeros(1))
    for known, kind, message in [
        (np.zeros((2, 3)), TypeError, "known must be the path"),
        ({"nfev": 3}, ValueError, "record=True"),
        (tmp_path / "none.csv", FileNotFoundError, "cannot read known .*none.csv"),
        (tmp_path / "run.npz", ValueError, "this is a checkpoint"),
    ]:
        with pytest.raises(kind, match=message):
            read_known(known, BEAM)


def test_only_a_value_on_a_step_is_allowed(saved):
    outline = Outline({"w": Real(0, 1, step=0.1), "n": Integer(2, 9, step=3)}, {"fun": "min"})
    known = read_known(saved("w,n,fun\n0.30000000000000004,5,1\n0.3001,5,1\n0.4,6,1\n1.1,8,1\n"), outline)
    assert known.rows.points[:, 0].tolist() == [0.3, 0.3001, 0.4, 1.1]
    assert known.allowed.tolist() == [True, False, False, False]


def test_orders_however_they_are_written(saved):
    outline = Outline({"jobs": Order(["a", "job 2", "c"]), "plies": Order([0, 45, 45])}, {"fun": "min"})
    cells = [
        ("c > a > 'job 2'", "45 > 0 > 45"),
        ("('c', 'a', 'job 2')", "(45, 0, 45)"),
        ("C, A, Job 2", "[45  0 45]"),
        ("c>a>job 2", "45;0;45"),
        (("c", "a", "job 2"), np.array([45, 0, 45])),
    ]
    table = Table(["jobs", "plies", "fun"], [(*pair, row) for row, pair in enumerate(cells)])
    for source in table, saved(table.to_csv()):
        assert read_known(source, outline).rows.points.tolist() == [[2, 0, 1, 45, 0, 45]] * 5
    with pytest.raises(ValueError, match="row 0: plies '0 0 45' is not an order of all its items"):
        read_known(Table(table.columns, [(cells[0][0], "0 0 45", 1)]), outline)
