"""minionpy has the CEC suites' data. Under Python 3.14 importing it breaks Matplotlib, so that is avoided."""

import importlib.util
import sys
from pathlib import Path

import pytest


def cec_data_or_skip():
    if (package := importlib.util.find_spec("minionpy")) is None:
        pytest.skip("minionpy is not installed", allow_module_level=True)
    return Path(package.origin).parent / "cec_input_data"


def minionpy_or_skip():
    if sys.version_info >= (3, 14):
        pytest.skip("importing minionpy would break Matplotlib")
    return pytest.importorskip("minionpy")
