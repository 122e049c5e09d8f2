"""Seeded dates, times and durations, drawn mostly from where conversions go wrong."""

from nearmatch.model.temporal.calendar import DAY, SECOND, epoch_days
from nearmatch.model.temporal.values import Duration, Moment

KINDS = ("date", "localdatetime", "datetime", "time", "localtime", "duration")
ZONES = ("Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "Asia/Kolkata", "UTC", "Etc/UTC")
OFFSETS = (0, 0, 3600, -5 * 3600, 20700, -12600, 18 * 3600, 3661)
CLOCK_CHANGES = ((2023, 10, 29), (2024, 3, 31), (2024, 11, 3), (2024, 3, 10), (2040, 10, 28), (12040, 3, 25))
EDGES = ((1, 1, 1), (9999, 12, 31), (1970, 1, 1), (0, 2, 29), (-44, 3, 15), (250000, 1, 31), (2262, 4, 11))


def random_nanos(rng, *, far=True, fine=True):
    days = [*CLOCK_CHANGES, *EDGES] if far else CLOCK_CHANGES[:-1]
    day = epoch_days(*rng.choice(days)) + rng.choice([0, 0, 0, -1, -7, -31, rng.randrange(-400, 400)])
    seconds = rng.choice([rng.randrange(16) * 1800, rng.randrange(86_400), 86_399])
    fraction = rng.choice([0, 0, 5 * 10**8, 1000, 100, SECOND - 1]) if fine else 0
    return day * DAY + seconds * SECOND + fraction


def random_duration(rng):
    nanos = rng.choice([0, 0, 3600 * SECOND, 36 * 3600 * SECOND, 1, -1500 * 10**6, -DAY])
    return Duration(rng.choice([0, 0, 0, 1, -14]), rng.choice([0, 0, 1, 7, -1, 400]), nanos)


def random_temporal(rng, kind, *, zones=ZONES + OFFSETS, **options):
    if kind == "duration":
        return random_duration(rng)
    nanos = random_nanos(rng, **options)
    if kind == "datetime":
        zone = rng.choice(zones)
        return Moment.at(nanos, 0, zone) if isinstance(zone, str) else Moment.at(nanos, zone)
    if kind in ("time", "localtime"):
        return Moment(kind, nanos % DAY, rng.choice(OFFSETS[:-1]) if kind == "time" else 0)
    return Moment(kind, nanos - nanos % DAY if kind == "date" else nanos)
