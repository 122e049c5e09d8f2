"""Run by `make test-collection-papers`."""

import pytest

from support.expected_hits import assert_pars_answers

pytestmark = pytest.mark.data


def test_one_index_gives_every_expected_aids_answer(data_dir):
    assert_pars_answers(data_dir, "aids", "expected-ged-aids.tsv", range(7))


@pytest.mark.parametrize("threshold", [16, 20])
def test_every_expected_protein_answer(data_dir, threshold):
    assert_pars_answers(data_dir, "protein", "expected-ged-protein-20.tsv", [threshold])
