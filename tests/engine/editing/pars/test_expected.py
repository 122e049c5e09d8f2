import pytest

from support.expected_hits import assert_pars_answers


@pytest.mark.data
def test_one_index_gives_every_expected_protein_answer_up_to_six(data_dir):
    assert_pars_answers(data_dir, "protein", "expected-ged-protein.tsv", range(7))
