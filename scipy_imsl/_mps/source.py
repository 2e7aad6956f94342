"""From a file as it was saved to blocks of whole lines in UTF-8, each line ending in a line feed."""

import codecs
import functools
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

from .errors import Malformed

MAX_LINE = 2**16  # bytes
MAX_SIZE = 2**31 - 1  # bytes of text, so that lines and entries can be counted in 32 bits
MAX_RATIO = 200  # of text to compressed bytes
RATIO_FROM = 2**26  # bytes of text, below which any ratio is harmless
_BLOCK = 2**18

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "Zstandard", b"7z\xbc\xaf": "7-Zip"}
# What editors and web pages leave in text: no-break and thin spaces, zero-width marks, other line ends.
_INVISIBLE = str.maketrans(
    dict.fromkeys("\xa0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", "")
    | dict.fromkeys("\u2028\u2029", "\n")
)
TOO_LONG = f"the line is longer than the limit of {MAX_LINE} bytes"
TOO_LARGE = f"the text is larger than the limit of {MAX_SIZE} bytes"


class _Rewound:
    """A binary file whose first bytes have been looked at. It need not be able to seek."""

    def __init__(self, head: bytes, file: IO[bytes]) -> None:
        self._head, self._file, self.consumed = head, file, 0

    def read(self, size: int) -> bytes:
        data, self._head = self._head[:size], self._head[size:]
        data = data or self._file.read(size)
        self.consumed += len(data)
        return data


class Source:
    """Iterate for the blocks. `code_page` says whether some line was not UTF-8."""

    def __init__(self, file: IO[Any], encoding: str | None) -> None:
        self._file, self._encoding, self.code_page = file, encoding, False

    def __iter__(self) -> Iterator[bytes]:
        size, pending = 0, b""
        for chunk in self._chunks():
            size += len(chunk)
            if size > MAX_SIZE:
                raise Malformed(TOO_LARGE)
            pending += chunk
            cut = max(pending.rfind(b"\n"), pending.rfind(b"\r", 0, -1)) + 1  # a last CR may be half a CRLF
            block, pending = pending[:cut], pending[cut:]
            yield self._clean(block)
            if len(pending) > MAX_LINE + 1:
                raise Malformed(TOO_LONG)
        if pending:
            yield self._clean(pending + b"\n")

    def _clean(self, block: bytes) -> bytes:
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if block.isascii():
            return block
        return b"\n".join(line if line.isascii() else self._recode(line) for line in block.split(b"\n"))

    def _recode(self, line: bytes) -> bytes:
        try:
            text = line.decode()
        except UnicodeDecodeError:
            self.code_page = True
            text = line.decode("latin-1").translate(_windows_1252())
        # Two spellings of an accented letter would otherwise split one column into two.
        return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).encode()

    def _chunks(self) -> Iterator[bytes]:
        try:
            head = self._file.read(8)
            if isinstance(head, str):
                if self._encoding is not None:
                    raise ValueError("encoding cannot be given for a file that is open in text mode")
                yield from _encoded(head, self._file)
                return
            while len(head) < 8 and (more := self._file.read(8)):  # a pipe may give less than is asked for
                head += more
            yield from _transcoded(_decompressed(head, self._file), self._encoding)
        except UnicodeError as error:
            encoding = self._encoding or getattr(error, "encoding", "Unicode")
            advice = " If you opened the file yourself, open it in binary mode or pass its path."
            raise Malformed(
                f"the text at or after this line is not valid {encoding}." + advice * (self._encoding is None)
            ) from None


@functools.cache
def _windows_1252() -> dict[int, str]:
    """Where Windows-1252 differs from Latin-1. Its five unassigned bytes stay distinct."""
    return {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


def _encoded(text: str, file: IO[str]) -> Iterator[bytes]:
    while text:
        yield text.encode("utf-8", "surrogateescape")
        text = file.read(_BLOCK)


def _decompressor(head: bytes) -> tuple[str, Callable[[Any], Any], type[Exception]] | None:
    """The format's name, how to open it and its own error. A Python may lack any of these modules."""
    if head.startswith(b"\x1f\x8b"):
        import gzip

        return "gzip", gzip.open, zlib.error
    if head.startswith(b"BZh"):
        import bz2

        return "bzip2", bz2.open, OSError
    if head.startswith((b"\xfd7zXZ\x00", b"\x5d\x00\x00")):
        import lzma

        return "xz", lzma.open, lzma.LZMAError
    if archive := _OTHER_ARCHIVES.get(head[:4]):
        raise Malformed(f"this is a {archive} archive. Unpack it first; only gzip, bzip2 and xz are read.")
    return None


def _decompressed(head: bytes, file: IO[bytes]) -> Iterator[bytes]:
    raw, size = _Rewound(head, file), 0
    if (found := _decompressor(head)) is None:
        yield head + file.read(_BLOCK)
        yield from iter(lambda: file.read(_BLOCK), b"")
        return
    name, unpack, damage = found
    try:
        with unpack(raw) as stream:
            while chunk := stream.read(_BLOCK):
                size += len(chunk)
                if size > max(RATIO_FROM, MAX_RATIO * raw.consumed):
                    raise Malformed(
                        f"the file expands by more than the limit of {MAX_RATIO} times. "
                        "If it is genuine, decompress it first."
                    )
                yield chunk
    except (EOFError, OSError, damage) as error:
        raise Malformed(f"the {name} data at or after this line is truncated or damaged ({error})") from None


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, from a byte-order mark or from the zeros in the first characters."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head[1:4:2] == b"\0\0" and all(head[0:4:2]):
        return "utf-16-le"
    return "utf-16-be" if head[0:4:2] == b"\0\0" and all(head[1:4:2]) else None


def _transcoded(chunks: Iterator[bytes], encoding: str | None) -> Iterator[bytes]:
    first = next(chunks, b"")
    if (encoding := encoding or _wide_encoding(first)) is None:
        yield first
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    yield decoder.decode(first).encode()
    for chunk in chunks:
        yield decoder.decode(chunk).encode()
    yield decoder.decode(b"", final=True).encode()
