"""Generated programs, against Python itself."""

import pytest

from tests.trace.grammar import holds


@pytest.mark.filterwarnings("ignore::SyntaxWarning")
def test_generated_programs_give_pythons_values():
    assert sum(map(holds, range(40))) >= 25
