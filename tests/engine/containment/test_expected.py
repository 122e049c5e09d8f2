import pytest

from support.expected_hits import assert_substructure_answers


@pytest.mark.data
def test_auto_gives_every_expected_answer(data_dir):
    assert_substructure_answers(data_dir, "auto")
