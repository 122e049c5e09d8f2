import runpy
from pathlib import Path

import pytest

from nearmatch.database.local.download import release_jars
from nearmatch.database.local.releases import find_release

ROOT = Path(__file__).parents[2]


@pytest.mark.neo4j
def test_reporting_is_switched_off_by_the_settings_that_a_release_has(tmp_path):
    release = find_release()
    (tmp_path / "lib").symlink_to(release_jars(release)[0].parent)
    conf = tmp_path / "conf" / "neo4j.conf"
    conf.parent.mkdir()
    conf.write_text("#client.allow_telemetry=true\ndbms.usage_report.enabled = true\nother=1")
    runpy.run_path(ROOT / "docker" / "reporting_off.py")["switch_off"](tmp_path)
    off = [f"{name}=false" for name in release.reporting]
    assert conf.read_text().splitlines() == ["#client.allow_telemetry=true", "other=1", *off]
