import hashlib
import threading

import pytest

from lmap.output import checksums
from lmap.output.checksums import checksum, checksums_ahead

ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"  # from FIPS 180-2


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setattr(checksums, "_BYTES_AT_ONCE", 2)
    (tmp_path / "abc").write_bytes(b"abc")
    return tmp_path / "abc"


def test_a_file_is_read_once_unless_it_changes(file, monkeypatch):
    reads = []
    monkeypatch.setattr(checksums, "checksum", lambda *given: reads.append(1) or checksum(*given))
    with checksums_ahead([file]) as checksum_of:
        assert checksum_of(file) == ABC
        assert len(reads) == 1
        file.write_bytes(b"longer")
        assert checksum_of(file) == hashlib.sha256(b"longer").hexdigest()


def test_a_file_that_cannot_be_read_fails_only_when_it_is_asked_for(file):
    gone = file.with_name("gone")
    with checksums_ahead([gone, file]) as checksum_of:
        assert checksum_of(file) == ABC
        with pytest.raises(FileNotFoundError):
            checksum_of(gone)


def test_a_failed_run_does_not_wait_for_its_checksums(file, monkeypatch):
    finished = []

    def once_cancelled(path, cancelled):
        cancelled.wait(10)
        finished.append(checksum(path, cancelled))

    monkeypatch.setattr(checksums, "checksum", once_cancelled)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt), checksums_ahead([file]):
        raise KeyboardInterrupt
    assert not finished
    assert set(threading.enumerate()) <= before
