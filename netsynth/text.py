"""Reading and writing text files, as people's editors and tools really save them."""

import codecs
import os
import secrets
import stat
from pathlib import Path

from netsynth import limits
from netsynth.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: str | os.PathLike[str], *, limit: int, what: str) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending as a newline.

    `limit` is the largest size in bytes, and `what` names the kind of file in messages, such as "spec".
    """
    label = f"{what} {one_line(os.fspath(path))}"
    try:
        status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{label} is a folder. Name a file.")
        limits.require_within(status.st_size, limit, f"bytes in {label}")
        with Path(path).open("rb") as file:
            # A pipe or a device reports no size, so the read itself is bounded too.
            data = bytearray()
            while len(data) <= limit and (chunk := file.read(1 << 20)):
                data += chunk
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{label} does not exist. Check the path.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{label} cannot be read: {getattr(error, 'strerror', error)}.") from None
    limits.require_within(len(data), limit, f"bytes in {label}")
    return _decode(data, label).replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _decode(data: bytearray, label: str) -> str:
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:256]:
        # UTF-16 with no mark: mostly ASCII, so every other byte is zero.
        even, odd = data[:256:2].count(0), data[1:256:2].count(0)
        if abs(even - odd) > len(data[:256]) / 4:
            encodings = ["utf-16-be" if even > odd else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError(f"{label} is not a text file in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")


def write_text(path: str | os.PathLike[str], content: str) -> None:
    """Write UTF-8 text, making the folder if needed. The file gets all of it or stays as it was."""
    try:
        data, given = content.encode("utf-8", "backslashreplace"), Path(path)
        if given.exists() and not given.is_file():
            # Renaming over a device or a pipe would destroy it.
            given.write_bytes(data)
            return
        target = given.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{one_line(os.fspath(path))} cannot be written: {reason}.") from None


def one_line(text: str) -> str:
    r"""A user's text with no line break or control character, so that it cannot escape from a comment.

    >>> one_line("my amplifier\n.control\tshell")
    'my amplifier .control shell'
    """
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
