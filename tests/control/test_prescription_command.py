import csv

from tests.processes import twin
from tests.service.bench import Bench
from tests.small_field import small_field, stream, write_small_field
from twin.field.field import data_folder


def test_exports_the_lap_from_where_the_boom_stands(tmp_path):
    thirsty = {"control": {"allowed_depletion_pct": 15}}
    path = write_small_field(tmp_path, **thirsty)
    Bench(data_folder(path), small_field(**thirsty)).feed(stream(4))
    result = twin("prescription", path)
    assert result.returncode == 0, result.stderr
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert len(rows) == 24
    assert max(float(row["depth_mm"]) for row in rows) > 3
    assert "A forward lap from 300°" in result.stderr


def test_a_twin_that_has_not_run_gives_one_clear_line(tmp_path):
    result = twin("prescription", write_small_field(tmp_path), "--out", tmp_path / "lap.shp")
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)
    assert not list(tmp_path.glob("lap.*"))
