"""Arrays and timelines against single values, which `test_against_neo4j` checks in turn."""

import datetime as dt
import pickle
import random
from itertools import product
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from neo4j import time

from nearmatch.model.graph.columns import Column, TemporalColumn
from nearmatch.model.temporal.array import TemporalArray
from nearmatch.model.temporal.functions import duration, moment
from nearmatch.model.temporal.python_values import STYLES, to_python
from nearmatch.model.temporal.timeline import Timeline, ranks
from nearmatch.model.temporal.values import SECOND, Moment, as_temporal
from support.random_temporals import KINDS, random_duration, random_nanos, random_temporal

MOMENTS = KINDS[:-1]
PARTS = "year quarter month day ordinalDay week weekYear dayOfWeek hour minute second millisecond nanosecond"
PARTS += " offsetSeconds offsetMinutes epochSeconds epochMillis days seconds"


def sample(kind, seed=0, count=120, **options):
    rng = random.Random(seed)
    return [random_temporal(rng, kind, **options) for _ in range(count)]


@pytest.mark.parametrize("kind", KINDS)
def test_no_conversion_loses_anything(kind):
    values = sample(kind)
    assert TemporalArray.of(values).values() == values
    for value in values:
        assert (duration(str(value)) if kind == "duration" else moment(kind, str(value))) == value
        for style in STYLES:
            assert as_temporal(pickle.loads(pickle.dumps(to_python(value, style)))) == value


@pytest.mark.parametrize("kind", MOMENTS)
def test_sums_are_those_of_single_values(kind):
    rng, values = random.Random(1), sample(kind)
    array = TemporalArray.of(values)
    for step in (random_duration(rng) for _ in range(20)):
        assert array.plus(step).values() == [value.plus(step) for value in values]


@pytest.mark.parametrize("kind", KINDS)
def test_components_are_those_of_single_values(kind):
    values = sample(kind)
    array = TemporalArray.of(values)
    for name in PARTS.split():
        try:
            expected = [value.component(name) for value in values]
        except KeyError:
            with pytest.raises(KeyError):
                array.component(name)
        else:
            assert array.component(name).tolist() == expected


def test_clock_readings_are_placed_as_single_ones():
    rng = random.Random(2)
    clocks = [random_nanos(rng, fine=False) // SECOND for _ in range(300)]
    for zone in ("Europe/Berlin", "America/New_York"):
        array = TemporalArray.from_ticks("datetime", np.array(clocks), SECOND, zone=zone, on_clock=True)
        assert array.values() == [Moment.in_zone(clock * SECOND, zone) for clock in clocks]


@pytest.mark.parametrize("zones", [[0], [0, 3600], ["Europe/Berlin"], ["UTC", 0], ["Europe/Berlin", 3600]])
def test_keys_compare_as_the_values_and_their_sums_do(zones):
    values = sample("datetime", count=40, zones=zones, far=False, fine=len(zones) == 1)
    array, shifted = TemporalArray.of(values), 0
    for step in map(duration, ["PT0S", "PT1H", "P1D", "P7D", "-P7DT0.001S", "P1M"]):
        line = Timeline.of([array], [step])
        keys, shift = line.keys(array).tolist(), line.shift(step)
        assert keys == list(map(line.key, values))
        if shift is not None:
            shifted += 1
            sums = [(value.plus(step).order, key + shift) for value, key in zip(values, keys, strict=True)]
            for (a, i), (b, j) in product(zip((v.order for v in values), keys, strict=True), sums):
                assert (a < b, a == b) == (i < j, i == j)
    assert shifted == (5 if "Europe/Berlin" not in zones else 2)


def test_ranks_order_what_no_timeline_holds():
    values = sample("datetime")
    arrays = [TemporalArray.of(values[:50]), TemporalArray.of(values[50:])]
    assert Timeline.of(arrays) is None
    ordered = sorted({value.order for value in values})
    assert np.concatenate(ranks(arrays)).tolist() == [ordered.index(value.order) for value in values]


@pytest.mark.parametrize(
    "value",
    [
        dt.date(2024, 2, 29),
        dt.time(1, 2, 3, 4, dt.UTC),
        dt.timedelta(-1, 2, 3),
        dt.datetime(2023, 10, 29, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Berlin")),
        pd.Timestamp("2024-01-01T00:00:00.000000001+01:00"),
        time.DateTime(2024, 1, 2, 3, 4, 5, 6),
        time.Duration(months=1, seconds=-3, nanoseconds=5),
    ],
    ids=repr,
)
def test_a_column_holds_numbers_and_gives_back_what_it_was_given(value):
    column = Column.concatenate([Column.nulls(1), Column.of([value, None]), Column.of([value])])
    assert isinstance(column, TemporalColumn)
    assert repr(column.to_list()) == repr([None, value, None, value]) == repr([column[i] for i in range(4)])


def test_columns_of_two_types_are_joined_as_objects():
    rows = [dt.date(2024, 1, 1), dt.datetime(2024, 1, 1), 3]
    assert Column.concatenate([Column.of([row]) for row in rows]).to_list() == rows
    assert Column.of(rows[:2]).to_list() == rows[:2]


def test_numpy_times_keep_their_nanoseconds():
    column = Column.of([np.datetime64("2024-03-01T10:00:00.000000100"), np.datetime64("NaT", "ns")])
    assert column.to_list() == [time.DateTime(2024, 3, 1, 10, 0, 0, 100), None]
