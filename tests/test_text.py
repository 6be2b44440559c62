import os

import pytest

from netsynth.errors import InputError
from netsynth.text import one_line, read_text, write_text

CLEAN = "* 2.7 µA, café\nR1 1 0 50\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_gives_the_clean_text(tmp_path, encoding, newline):
    path = tmp_path / "my café.cir"
    path.write_bytes(CLEAN.replace("\n", newline).encode(encoding))
    assert read_text(path, limit=1000, what="deck") == CLEAN


def test_refusals_name_the_cause(tmp_path):
    (tmp_path / "binary").write_bytes(bytes(range(256)))
    (tmp_path / "large").write_text("x" * 1001)
    for name, cause in [
        ("binary", "not a text file"),
        ("large", "limit"),
        ("gone", "not exist"),
        ("", "folder"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name, limit=1000, what="deck")


def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    path = tmp_path / "new" / "out.txt"
    write_text(path, CLEAN)

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_text(path, "other")
    assert path.read_bytes() == CLEAN.encode()
    assert list(path.parent.iterdir()) == [path]


def test_one_line_removes_every_kind_of_line_break():
    assert one_line("a\nb\rc\x0bd\x0ce\x85f\u2028g\0h") == "a b c d e f g h"
