import random

import pytest

from nearmatch.model.graph.arrays import object_array
from nearmatch.model.graph.ids import sort_ids


@pytest.mark.parametrize("letters", ["ab", "a \x7f", "a\0", "aé"])
@pytest.mark.parametrize("longest", [8, 9, 30, 50])
def test_texts_are_sorted_as_python_sorts_them(letters, longest):
    chance = random.Random(0)
    ids = list(
        dict.fromkeys("".join(chance.choices(letters, k=chance.randint(0, longest))) for _ in range(2000))
    )
    assert [ids[row] for row in sort_ids(object_array(ids))] == sorted(ids)
