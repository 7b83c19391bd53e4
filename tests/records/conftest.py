import pytest

import lmap


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file of this name, and return its path."""

    def write(content, name="rain.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def known():
    """The known months that lmap reads from a source, by (station, year, month)."""

    def read(source, **options):
        series = lmap.read_records(source, **options)["precipitation"].to_series().dropna()
        return {(s, t.year, t.month): v for (s, t), v in series.items()}

    return read


@pytest.fixture
def months(save, known):
    """The known months of a file with this content."""
    return lambda content, name="rain.csv", **options: known(save(content, name), **options)
