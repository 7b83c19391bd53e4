"""A report is the same whichever process made its parts."""

from dataclasses import replace

import lmap
import synthetic
from lmap.core.second_process import second_process
from lmap.products.atlas.document import publish_atlas


def test_a_report_shared_with_a_second_process_is_the_same(tmp_path):
    out = tmp_path / "atlas"
    options = {"method": "regression", "regions": 1, "resolution": 0.5, "dpi": 50}
    with second_process(True, ["lmap.products.atlas.report.contents"]) as pool:
        result = lmap.atlas(
            synthetic.network(stations=12), out=out, layers="deficit", return_periods=50, **options
        )
        files = [out / "index.html", out / "atlas.pdf", *out.glob("figures/*")]
        alone = [path.read_bytes() for path in files]
        for path in files:
            path.unlink()
        study = replace(result._study, run=replace(result._study.run, folder=out))
        publish_atlas(study, study.run.settings, pool=pool)
    assert [
        path.name for path, data in zip(files, alone, strict=True) if path.read_bytes() != data
    ] == []
