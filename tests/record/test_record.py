import csv
import pickle

import numpy as np
import pytest

from fastpso._record import read
from fastpso._terms import Choice, Outline, Real

from .recording import COLUMNS, OUTLINE, ROWS, SAMPLE, add, cells, dumped, enter, recorded, started

SAMPLE_2 = SAMPLE.with_name("record_v2.csv")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.csv"


def numbers_in(path):
    with path.open(encoding="utf-8", newline="") as file:
        return [int(row["evaluation"]) for row in csv.DictReader(file)]


def save_again(path, change=lambda rows: rows, encoding="utf-8", **dialect):
    with path.open(encoding="utf-8", newline="") as file:
        rows = change(list(csv.reader(file)))
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, **dialect).writerows(rows)


def as_a_german_spreadsheet(rows):
    def cell(text):
        try:
            return f"{float(text):.9G}".replace(".", ",") if text != "inf" else text
        except ValueError:
            return {"True": "WAHR", "False": "FALSCH"}.get(text, text.removeprefix("'"))

    return [rows[0], *([text if text == "0012" else cell(text) for text in row] for row in rows[:0:-1]), [""] * 5]


def test_the_table_is_in_the_runs_order_and_the_file_in_that_of_arrival(path):
    table = add(started(path), 0, 3, 1, 4, 2).evaluations()
    assert (table.columns, cells(table)) == (COLUMNS, ROWS)
    assert [type(cell) for cell in table.rows[1]] == [type(cell) for cell in ROWS[1]]
    assert numbers_in(path) == [1, 4, 2, 5, 3]
    assert cells(read(path)) == cells(pickle.loads(pickle.dumps(table))) == ROWS


@pytest.mark.parametrize("sample", [SAMPLE, SAMPLE_2])
def test_the_sample_of_each_version(sample, path):
    table = read(sample)
    assert (table.columns, cells(table), table._outline) == (COLUMNS, ROWS, OUTLINE)
    add(started(path), *range(5))
    assert path.read_text(encoding="utf-8") == SAMPLE_2.read_text(encoding="utf-8")


def test_pandas_reads_the_file_and_no_text_is_a_formula():
    frame = pytest.importorskip("pandas").read_csv(SAMPLE)
    assert tuple(frame.columns[:12]) == COLUMNS and frame["feasible"].dtype == bool
    assert frame["n"].tolist() == [3, 1, 4000, 2, 2] and frame["ripple"][2] == -0.125
    assert (frame["device"][0], frame["log"][2], frame["log"][3]) == ("'=fet", "'@run; 2", "'-x.log")


def test_many_rows_keep_every_bit(path):
    points = np.random.default_rng(0).normal(size=(12_500, 2)) * [1e-300, 1e300]
    record = started(path, outline=Outline(dict.fromkeys("ab", Real(-1e305, 1e305)), {"fun": "min"}))
    for numbers in np.arange(len(points)).reshape(5, -1):
        enter(record, numbers, points[numbers], {"fun": points[numbers, 0]})
    for table in record.evaluations(), read(path):
        assert [table["a"], table["b"], table["fun"]] == points.T[[0, 1, 0]].tolist()


def test_names_that_are_taken_get_an_underscore(path):
    outline = Outline({"stage": Real(0, 1), "=a,b": Real(0, 1)}, {"stage": "min", "seconds": (0, 1)})
    table = recorded(outline, [[0.25, 0.5]], path, stage=[3], seconds=[4], evaluation=[5])
    assert table.columns[:6] == ("stage_", "=a,b", "stage__", "seconds_", "evaluation_", "feasible")
    assert read(path) == table and read(path)._outline == outline


def test_choices_of_any_objects_come_back_on_resuming(path):
    values = [np.sin, None, (1, 2), lambda: 1, lambda: 2, 1, "1", ""]
    outline = Outline({"f": Choice(values), "on": Choice([True, False])}, {"fun": "min"})
    record = started(path, outline=outline)
    enter(record, range(8), [[i, i % 2] for i in range(8)], {"fun": np.zeros(8)})
    table = started(path, dumped(record), outline).evaluations()
    assert table["f"] == values and table["on"][0] is False
    assert read(path)["f"] == ["sin", "None", "(1, 2)", "<lambda>", "<lambda> #5", "1", "1 #7", ""]


def test_an_outline_longer_than_a_cell(path):
    outline = Outline({f"x {i}": Real(-1 / (i + 3), i + 0.1) for i in range(3000)}, {"fun": "max"})
    recorded(outline, np.zeros((2, 3000)), path, fun=[1, 2])
    assert max(len(cell) for row in csv.reader(path.read_text().splitlines()) for cell in row) < 32_767
    assert read(path)._outline == outline


def test_a_resumed_record_holds_each_evaluation_once(path):
    kept = dumped(record := add(started(path), 0, 2, 1))
    add(record, 4, 3)
    record = started(path, kept)
    assert cells(record.evaluations()) == ROWS[:3]
    assert cells(add(record, 3, 4).evaluations()) == cells(read(path)) == ROWS and numbers_in(path) == [1, 2, 3, 4, 5]


@pytest.mark.filterwarnings("ignore:line . is not UTF-8")
def test_a_file_torn_at_any_byte_of_its_last_rows(path):
    record = add(started(path), 1)
    kept, start = dumped(record), path.stat().st_size
    add(record, 0, 3)
    whole = path.read_bytes()
    for end in range(start, len(whole)):
        path.write_bytes(whole[:end])
        assert cells(read(path)) in ([ROWS[1]], ROWS[:2], [*ROWS[:2], ROWS[3]])
        assert cells(started(path, kept, pending=[0]).evaluations()) == [ROWS[1]] and path.read_bytes() == whole[:start]


@pytest.mark.parametrize(
    "saving",
    [
        {"encoding": "utf-8-sig", "quoting": csv.QUOTE_ALL},
        {"encoding": "utf-16", "delimiter": "\t", "change": lambda rows: [["Filter runs"], [], *rows]},
        {"delimiter": ";", "change": as_a_german_spreadsheet},
        {"change": lambda rows: [row[::-1] for row in rows]},
    ],
)
def test_a_copy_that_a_spreadsheet_saved_reads_and_resumes(path, saving):
    record = add(started(path), 0, 1, 2)
    kept = dumped(record)
    add(record, 3, 4)
    save_again(path, **saving)
    assert cells(read(path)) == ROWS
    add(started(path, kept), 3, 4)
    assert path.read_text(encoding="utf-8") == SAMPLE_2.read_text(encoding="utf-8")


def test_a_file_saved_with_notes_or_deleted_during_the_run(path):
    record = add(started(path), 0, 1)
    save_again(path, lambda rows: [[*row, note] for row, note in zip(rows, ["note", "", "ok"], strict=True)])
    add(record, 2)
    path.unlink()
    add(record, 3)
    assert read(path)["note"] == [None, "ok", None, None] and read(path)["R"] == [row[0] for row in ROWS[:4]]


def test_a_stranger_is_never_overwritten(path, tmp_path):
    kept = dumped(add(started(tmp_path / "other.csv", run_id="ab"), 0))
    for data in b"a,b\n1,2\n", b"\x00\xff\x81", SAMPLE.read_bytes():
        path.write_bytes(data)
        with pytest.raises(ValueError, match="runs.csv exists already.*checkpoint"):
            started(path)
        with pytest.raises(ValueError, match="cannot continue the record .*runs.csv.*unchanged"):
            started(path, kept, run_id="ab")
        assert path.read_bytes() == data


def test_a_file_that_cannot_be_written_does_not_end_the_run(path):
    record = add(started(path), 0)
    path.write_text("my own notes")
    with pytest.warns(UserWarning, match="cannot write .*runs.csv") as caught:
        add(record, 1, 2)
    assert len(caught) == 1 and path.read_text() == "my own notes"
    path.unlink()
    assert cells(add(record, 3, 4).evaluations()) == cells(read(path)) == ROWS


def test_a_missing_file_is_begun_again_with_a_warning(path):
    kept = dumped(add(started(path), 0, 1))
    path.unlink()
    with pytest.warns(UserWarning, match="2 evaluations from before the checkpoint"):
        add(started(path, kept), 2)
    assert numbers_in(path) == [3]


def test_a_bad_path_fails_at_the_start(tmp_path):
    with pytest.raises(FileNotFoundError, match="runs.csv: its folder does not exist"):
        started(tmp_path / "absent" / "runs.csv")
    with pytest.raises(ValueError, match="is a folder"):
        started(tmp_path)


def test_a_run_that_evaluated_nothing_leaves_the_name_free(path):
    kept = dumped(started(path))
    assert len(started(path).evaluations()) == 0
    assert cells(add(started(path, kept), 0).evaluations())[0][:4] == ROWS[0][:4]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (",1\n", ",3\n", "format 3"),
        ("1234.5678", "many", "line 6: R 'many' is not a number"),
        (",bjt,0.75", ",mos,0.75", "line 4: device 'mos' is not one of its choices"),
        ("2.2e-09,2,", "3.3e-09,2,", "line 6: C '3.3e-09' is not one of its choices"),
        (",5,run-12e45678", ",5,run-ab", "line 7: the row is of another run"),
        ("power,", "watts,", "column 'power' is missing"),
        ('""goals""', '""aims""', "outline .* is damaged"),
    ],
)
def test_damage_is_named(path, old, new, words):
    path.write_text(SAMPLE.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(ValueError, match=f"cannot read .*runs.csv: .*{words}"):
        read(path)
