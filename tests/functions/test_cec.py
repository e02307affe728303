import importlib.util
import shutil

import numpy as np
import pytest

from fastpso.functions import cec2014, cec2022, get
from tests.extras import cec_data_or_skip, minionpy_or_skip

from .sampling import around, in_box

DATA = cec_data_or_skip()
CASES = [(2014, number, (10, 20, 30, 50, 100)) for number in range(1, 31)]
CASES += [(2022, number, (10, 20)) for number in range(1, 13)]
FILES = ["shift_data_17.txt", "M_17_D10.txt", "shuffle_data_17_D10.txt"]


@pytest.mark.parametrize(("year", "number", "dims"), CASES)
def test_values_match_minionpy_far_from_and_near_every_centre(year, number, dims):
    centres = np.loadtxt(DATA / f"input_data_{year}" / f"shift_data_{number}.txt", ndmin=2)[:6]
    for dim in dims:
        problem = get(f"cec{year}_f{number}", dim)
        near = [around(centre[:dim], [0, 1e-12, 1e-9, 1e-6, 1e-3, 0.1, 1, 10]) for centre in centres]
        points = np.vstack([in_box(problem, 20), *near])
        expected = getattr(minionpy_or_skip(), f"CEC{year}Functions")(number, dim)(points)
        np.testing.assert_allclose(problem(points), expected, rtol=1e-10)
        np.testing.assert_allclose(problem(near[0][:5]), expected[20:25], rtol=1e-13, atol=1e-9)
        assert problem(problem.x_opt) == pytest.approx(problem.f_opt, abs=1e-10)
        assert problem.threshold == problem.f_opt + 1e-8


def test_a_composition_whose_weights_all_vanish_is_the_plain_mean():
    points = np.full((1, 10), 1e5)
    expected = minionpy_or_skip().CEC2014Functions(24, 10)(points)
    np.testing.assert_allclose(cec2014(24, 10)(points), expected, rtol=1e-10)


def test_names_and_defaults():
    assert (cec2014(17).name, cec2014(17).dim, cec2014(17).f_opt) == ("cec2014_f17", 30, 1700)
    assert (cec2022(6).dim, get("CEC2022_F6").dim, cec2022(6).f_opt) == (20, 20, 1800)
    assert cec2014(1, 10).bounds.tolist() == [[-100, 100]] * 10


def test_a_cec_function_can_be_shifted_again():
    plain, moved = cec2014(29, 10), get("cec2014_f29", 10, shift=2.0)
    points = np.round(in_box(plain, 40))
    np.testing.assert_array_equal(moved(points + 2), plain(points))


@pytest.mark.parametrize(
    ("suite", "arguments", "error", "message"),
    [
        (cec2014, (31,), ValueError, "number must be between 1 and 30"),
        (cec2022, (0,), ValueError, "number must be at least 1"),
        (cec2022, (1, 30), ValueError, "dim must be one of 10, 20 "),
        (cec2014, ("f1",), TypeError, "number must be a whole number"),
        (cec2014, (1, 10, 5), TypeError, "data must be the path"),
        (cec2014, (1, 10, "no_such_folder"), FileNotFoundError, "no_such_folder"),
    ],
)
def test_bad_arguments(suite, arguments, error, message):
    with pytest.raises(error, match=message):
        suite(*arguments)


@pytest.fixture
def folder(tmp_path):
    for name in FILES:
        shutil.copy(DATA / "input_data_2014" / name, tmp_path)
    return tmp_path


def test_without_the_extra_the_error_names_both_ways_and_a_folder_works(folder, monkeypatch):
    expected = cec2014(17, 10)(np.ones(10))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match=r"data=folder.*\[cec\]"):
        cec2014(17, 10)
    assert cec2014(17, 10, data=str(folder))(np.ones(10)) == expected


def test_files_saved_by_a_windows_editor_are_read(folder):
    for name in FILES:
        lines = (folder / name).read_text().strip().splitlines()
        (folder / name).write_bytes("\r\n".join(lines).encode("utf-8-sig"))
    assert cec2014(17, 10, data=folder)(np.ones(10)) == cec2014(17, 10)(np.ones(10))


@pytest.mark.parametrize("name", FILES)
def test_a_missing_file_is_named(folder, name):
    (folder / name).unlink()
    with pytest.raises(FileNotFoundError, match=name):
        cec2014(17, 10, data=folder)


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: text[: len(text) // 20],
        lambda text: text.rstrip()[:-1],
        lambda text: "x" + text,
        lambda text: text.replace(text.split()[0], "nan", 1),
    ],
)
def test_a_truncated_or_damaged_file_is_named(folder, name, damage):
    (folder / name).write_text(damage((folder / name).read_text()))
    with pytest.raises(ValueError, match=name):
        cec2014(17, 10, data=folder)
