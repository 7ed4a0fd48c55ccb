"""A file's text, whatever compressed it or saved it."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import secrets
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from extracopularity_core._frontend import unfinished

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_COMPRESSED = (".gz", ".bz2", ".xz")
_PRINTABLE = bytes([*b"\t\n\r", *range(32, 127), *range(128, 256)])


class _Tolerant(io.RawIOBase):
    """A decompressed stream that ends where a truncated archive does, and remembers that.

    Each step back means unpacking from the start, so after a few it is unpacked to a scratch file.
    """

    def __init__(self, stream: Any) -> None:
        self._stream, self.cut_short = stream, False
        self._repeated = self._furthest = 0

    def readinto(self, buffer: Any) -> int:
        try:
            return int(self._stream.readinto1(buffer))
        except EOFError:
            self.cut_short = True
            return 0
        except (zlib.error, lzma.LZMAError, OSError) as error:
            raise ValueError(f"its compression is damaged ({error})") from None

    def seek(self, offset: int, whence: int = 0) -> int:
        if whence == 0 and offset < self.tell() and self._repeated >= 0:
            self._repeated, self._furthest = (
                self._repeated + offset,
                max(self._furthest, self.tell()),
            )
            if self._repeated > 3 * self._furthest:
                self._stream.seek(0)
                with using_scratch(), ExitStack() as stack:
                    shutil.copyfileobj(
                        self, unpacked := stack.enter_context(tempfile.TemporaryFile())
                    )
                    unpacked.flush()
                    stack.pop_all()
                self._stream, self._repeated = unpacked, -1
        return self.tell() if (offset, whence) == (0, 1) else int(self._stream.seek(offset, whence))

    def close(self) -> None:
        self._stream.close()
        super().close()

    def tell(self) -> int:
        return int(self._stream.tell())

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


def cut_short(stream: IO[bytes]) -> bool:
    """Tell whether a stream that was read to its end came from a truncated archive."""
    return bool(getattr(getattr(stream, "raw", None), "cut_short", False))


def plain_name(path: Path) -> Path:
    """Return a file's name without a compression suffix."""
    return Path(path.stem if path.suffix.lower() in _COMPRESSED else path.name)


def _wide_encoding(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if re.match(rb"(?:[\t\n\r -\xff]\0){16}", head):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(?:\0[\t\n\r -\xff]){16}", head) else None


@contextmanager
def open_text(path: Path) -> Iterator[IO[bytes]]:
    """Open a file as seekable ASCII-compatible bytes, placed after any byte-order mark."""
    with io.BufferedReader(io.FileIO(path), 1 << 14) as file, ExitStack() as stack:
        opener = next((o for magic, o in _OPENERS.items() if file.peek().startswith(magic)), None)
        stream: Any = (
            file if opener is None else io.BufferedReader(_Tolerant(opener(file)), 1 << 16)
        )
        head = stack.enter_context(stream).read(4096)
        stream.seek(len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0)
        if encoding := _wide_encoding(head):
            stream = io.BytesIO(stream.read().decode(encoding, "replace").encode())
        elif b"\r" in head and b"\n" not in head and b"\0" not in head:
            stream = io.BytesIO(stream.read().replace(b"\r", b"\n"))
        yield stream


def as_utf8(text: bytes) -> bytes:
    """Return text as UTF-8 with Unix line ends."""
    if not text.isascii():
        # A byte that is no UTF-8 is of a legacy code page. Only comments and names can differ.
        letters = text.decode(errors="surrogateescape")
        text = re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) % 256), letters).encode()
        text = text.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    return text.replace(b"\r\n", b"\n") if b"\r" in text else text


def as_ascii(text: bytes) -> bytes:
    """Return UTF-8 for a library that decodes by the locale, with a ? for any other letter."""
    return text if text.isascii() else text.decode().encode("ascii", "replace")


def has_control(text: bytes) -> bool:
    """Tell whether text has a control byte, as a crashed node leaves them."""
    return bool(text.translate(None, _PRINTABLE))


def refuse_control(text: bytes, first: int) -> None:
    """Name such a line, counting from `first`. OVITO would end a number there, or never return."""
    if odd := text.translate(None, _PRINTABLE)[:1]:
        number = first + text.count(b"\n", 0, text.index(odd))
        raise ValueError(f"line {number} is damaged: it holds the byte {odd[0]:#04x}")


def tidy(text: bytes) -> bytes:
    """Return text as UTF-8 with Unix line ends and exactly one at the end."""
    text = as_utf8(text)
    is_tidy = text.endswith(b"\n") and text[-2:-1].strip()  # as nearly always: copy nothing
    return text if is_tidy else text.rstrip() + b"\n"


class ScratchError(OSError):
    """The folder for temporary files is at fault, and not the input."""


@contextmanager
def using_scratch() -> Iterator[None]:
    """Let an error of the system name the folder for temporary files."""
    try:
        yield
    except OSError as error:
        folder = re.sub(r".extracopularity-\w+$", "", tempfile.tempdir or "for temporary files")
        raise ScratchError(
            f"cannot write to the scratch folder {folder}: {error.strerror or error}; make room "
            "there, or set TMPDIR to another"
        ) from None


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield a new folder for temporary files."""
    with using_scratch():
        folder = Path(tempfile.gettempdir(), f"extracopularity-{secrets.token_hex(6)}")
    with unfinished(folder):
        with using_scratch():
            folder.mkdir(0o700)
        yield folder


@contextmanager
def scratch_file(name: str, content: bytes | Path) -> Iterator[str]:
    """Give a reader the content, or a link to a file, under a name it cannot take for a pattern."""
    with scratch_folder() as folder:
        with using_scratch():
            path = Path(folder, name.replace("*", "_"))
            if isinstance(content, Path):
                path.symlink_to(content)
            else:
                path.write_bytes(content)
        yield str(path)
