"""Turns a file's bytes into text, however it was saved. Every reader goes through here."""

import codecs
import gzip
import io
import re
import sys
import zlib
from pathlib import Path

from relaysched.errors import UserError, warn

STDIN = Path("-")
_MOST_BYTES = 2**30
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_TYPOGRAPHY = "\xa0–—‘’“”„«»…°№€§·×µ"


def name_of(path: Path) -> str:
    return "stdin" if path == STDIN else str(path)


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(read_bytes(path), name_of(path), encoding)


def read_bytes(path: Path) -> bytes:
    """The content of a file or of `-`, unpacked if it is gzip."""
    try:
        data = sys.stdin.buffer.read() if path == STDIN else path.read_bytes()
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(_MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise UserError(f"{name_of(path)}: broken gzip data: {error}") from None
    if len(data) > _MOST_BYTES:
        raise UserError(f"{name_of(path)}: unpacks to more than 1 GiB; split it")
    return data


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text with `\\n` line ends. `encoding` is for files that are not Unicode; those that are say so themselves."""
    unicode = _unicode_codec(data)
    codec = unicode or encoding or _declared_codec(data) or _code_page(data, name)
    try:
        text = data.decode(codec)
    except LookupError:
        raise UserError(f"{name}: {codec!r} is not a known encoding; name one with --encoding") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        remedy = "save the file again as UTF-8" if unicode else "name the right encoding with --encoding"
        raise UserError(f"{name}, line {line}: not valid {codec}; {remedy}") from None
    # Files joined end to end carry their marks into the middle.
    text = re.sub(r"\r*\n|\r", "\n", text).replace("\n\ufeff", "\n").lstrip("\ufeff").rstrip("\x1a\x00")
    # Text that was copied from a chat or a manual may still have its fences.
    fenced = re.fullmatch(r"```\w*(\n.*\n)```\s*", text, re.DOTALL)
    return fenced[1] if fenced else text


def _unicode_codec(data: bytes) -> str | None:
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return codec
    head = data[:400]
    for codec, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[0::2])):
        if high_bytes.count(0) > len(head) / 4:
            return codec
    return "utf-8" if _decoded(data, "utf-8") is not None else None


def _declared_codec(data: bytes) -> str | None:
    declaration = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", data)
    return declaration[1].decode() if declaration else None


def _code_page(data: bytes, name: str) -> str:
    """The one code page in which the text reads as words. General detectors need far more text than a few names."""
    readings = {"gb18030": _reads_as_chinese, "cp1252": _reads_as_western, "cp1251": _reads_as_cyrillic}
    likely = [codec for codec, reads in readings.items() if (text := _decoded(data, codec)) and reads(text)]
    lines = data.split(b"\n")
    odd = next(number for number, line in enumerate(lines, start=1) if _decoded(line, "utf-8") is None)
    if len(likely) != 1:
        options = " or ".join(likely) or "such as gbk, cp949, cp1250 or shift_jis"
        raise UserError(
            f"{name}, line {odd}: not UTF-8; save it as UTF-8, or name its encoding with --encoding ({options})"
        )
    # Korean, for one, also reads as common Chinese characters. Only the user can tell that they make no sense.
    example = re.findall(r"\w{0,20}[^\x00-\x7f]\w*", lines[odd - 1].decode(likely[0]))[0]
    warn(
        f"{name}, line {odd}: not UTF-8, so read as {likely[0]}, which gives {example!r:.40}; "
        "if that is wrong, use --encoding"
    )
    return likely[0]


def _decoded(data: bytes, codec: str) -> str | None:
    try:
        return data.decode(codec)
    except UnicodeError:
        return None


def _reads_as_chinese(text: str) -> bool:
    """Mostly punctuation and the 3,755 common characters."""
    codes = [char.encode("gb18030") for char in text if not char.isascii()]
    common = sum(code[1] >= 0xA1 and (0xB0 <= code[0] <= 0xD7 or code[0] in (0xA1, 0xA3)) for code in codes)
    return common > 0.6 * len(codes)


def _foreign_words(text: str) -> list[str]:
    plain = text.translate(dict.fromkeys(map(ord, _TYPOGRAPHY), " "))
    return [word for word in re.findall(r"[A-Za-z\x80-\U0010ffff]+", plain) if not word.isascii()]


def _cased_as_a_word(word: str) -> bool:
    return word.isalpha() and (word.isupper() or word[1:].islower() or len(word) == 1)


def _reads_as_western(text: str) -> bool:
    """Accents stand among plain letters."""
    return not re.search(r"[^\x00-\x7f]{4}", text) and all(
        word.isalpha() and (len(word) == 1 or re.search("[A-Za-z]", word)) for word in _foreign_words(text)
    )


def _reads_as_cyrillic(text: str) -> bool:
    words = _foreign_words(text)
    return any(len(word) > 1 for word in words) and all(
        re.fullmatch("[А-яЁё]+", word) and _cased_as_a_word(word) for word in words
    )
