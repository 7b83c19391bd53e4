"""How long the demo's report takes: the page, the PDF and all pictures."""

import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import lmap
from lmap.publish.report.build import write_report


def main() -> None:
    warnings.simplefilter("ignore", lmap.LmapWarning)
    with TemporaryDirectory() as folder:
        out = Path(folder, "atlas")
        source = lmap.demo(out=out, no_report=True)._source
        assert source is not None
        start = time.perf_counter()
        write_report(source[0], out, "en")
        seconds = time.perf_counter() - start
        page, pdf = ((out / name).stat().st_size / 1e6 for name in ("index.html", "atlas.pdf"))
        pictures = len(list(out.glob("figures/*.png")))
    print("| seconds | pictures | index.html, MB | atlas.pdf, MB |\n|---|---|---|---|")
    print(f"| {seconds:.1f} | {pictures} | {page:.1f} | {pdf:.1f} |")


if __name__ == "__main__":
    main()
