"""Opening a text file however it was saved: compressed or not, in any marked encoding."""

import bz2
import codecs
import gzip
import lzma
import shlex
import subprocess
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from vfosa.support.validation import InputError

LARGEST_FILE = 2**31
"""Bytes, on disk and after decompression."""

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CHUNK = 2**24


def read_bytes(path: Path, limit: int = LARGEST_FILE) -> bytes:
    """The file's content, decompressed if its first bytes say so."""
    too_large = InputError(f"{path} holds more than the limit of {limit:,} bytes")
    try:
        if not path.is_file():
            raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}")
        if path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as file:
            head = file.read(6)
        opener = next((opener for magic, opener in _COMPRESSED.items() if head.startswith(magic)), open)
        chunks, size = [], 0
        with opener(path, "rb") as file:
            while chunk := file.read(_CHUNK):
                chunks.append(chunk)
                if (size := size + len(chunk)) > limit:
                    raise too_large
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}") from None
    return b"".join(chunks)


def decode(content: bytes, source: object) -> str:
    """Text with ``\\n`` line ends. Bytes that are not UTF-8 can only be in names, and are read as Latin-1."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and len(content) >= 2 and 0 in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{source} starts as {encoding} text but does not go on as such") from None
        text = content.decode("latin-1")
    if "\0" in text:
        raise InputError(f"{source} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_text(path: Path, limit: int = LARGEST_FILE) -> str:
    return decode(read_bytes(path, limit), path)


def for_the_shell(words: list[str]) -> str:
    """A command as it is typed here. Windows' shell knows only double quotes, and acts on & | < > ^ outside them."""
    if sys.platform != "win32":
        return shlex.join(words)
    quoted = (subprocess.list2cmdline([word]) for word in words)
    return " ".join(f'"{word}"' if set(word) & set("&|<>^()") and '"' not in word else word for word in quoted)
