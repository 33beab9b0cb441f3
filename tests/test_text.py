import pytest

from twin.errors import InputError
from twin.text import read_text

TEXT = "name = 'Müller – 20 °C'\nrate = 1\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, newline):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "f", 1000) == TEXT


@pytest.mark.parametrize(
    ("data", "text"),
    [(b"a,b\n\0\0\0\0", "a,b\n"), (b"a\n\x1a", "a\n"), ("é°".encode()[:-1], "é"), (b"caf\xe9", "café"), (b"", "")],
)
def test_odd_endings(tmp_path, data, text):
    (tmp_path / "f").write_bytes(data)
    assert read_text(tmp_path / "f", 1000) == text


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"x" * 101, "limit of 100 bytes"), (b"PK\x03\x04", "workbook"), (b"\x7fELF\0\0\0\0\1", "not a text file")],
)
def test_refusals_name_the_cause(tmp_path, data, cause):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "f", 100)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match="absent: No such file"):
        read_text(tmp_path / "absent", 100)
