"""The bytes of a file or of standard input, unpacked if gzipped, as soon as they arrive."""

import os
import sys
import zlib
from collections.abc import Generator, Iterator
from contextlib import closing
from io import BufferedIOBase
from itertools import chain
from typing import cast

from queuecalc.errors import InvalidInput, PastLimit, did_you_mean, quoted

CHUNK = 1 << 16
# Logs shrink 10 to 50 times. A column of equal values shrinks more, but meets the row limit first.
MAX_RATIO = 300
ALWAYS_UNPACKED = 64 << 20


def shown_name(path: str) -> str:
    """The file as messages name it."""
    return "standard input" if path == "-" else quoted(path, 200)


def read_bytes(path: str) -> Generator[bytes, None, None]:
    """Chunks of the content. The first is long enough to show a byte-order mark or a signature."""
    with closing(_raw(path)) as raw:
        first, chunks = _opening(raw)
        if first.startswith(b"\x1f\x8b"):
            _, chunks = _opening(_unpacked(chunks, shown_name(path)))
        yield from chunks


def _opening(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    first = b""
    for chunk in chunks:
        first += chunk
        if len(first) >= 4 or b"\n" in first:
            break
    return first, chain([first], chunks)


def _raw(path: str) -> Generator[bytes, None, None]:
    if path == "-" and sys.stdin is None:
        raise InvalidInput("standard input is closed. Pipe the data in, or name a file.")
    try:
        if path == "-":
            yield from _arrivals(cast(BufferedIOBase, sys.stdin.buffer))
        else:
            with open(os.path.expanduser(path), "rb") as stream:
                yield from _arrivals(stream)
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from None


def _arrivals(stream: BufferedIOBase) -> Iterator[bytes]:
    # read1 returns what a pipe holds now, where read would wait for a whole chunk.
    while chunk := stream.read1(CHUNK):
        yield chunk


def _unreadable(path: str, error: Exception) -> InvalidInput:
    name, place = shown_name(path), os.path.expanduser(path)
    if os.path.isdir(place):
        return InvalidInput(f"{name} is a directory. Name a file in it.")
    if not isinstance(error, FileNotFoundError):
        return InvalidInput(f"{name} cannot be read: {getattr(error, 'strerror', None) or error}.")
    folder, file = os.path.split(place)
    try:
        neighbours = [entry for entry in os.listdir(folder or ".")[:2000] if entry.isprintable()]
    except OSError:
        neighbours = []
    return InvalidInput(f"there is no file {name}.{did_you_mean(file, neighbours) or ' Check the path.'}")


def _unpacked(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Unlike the gzip module, this never waits for more of a pipe than it needs."""
    member = zlib.decompressobj(zlib.MAX_WBITS | 16)
    packed = unpacked = 0
    for chunk in chunks:
        packed += len(chunk)
        data = b""
        while chunk or data:
            if member.eof:
                # Joined gzip files are one gzip file, and archivers pad them with zeros.
                if not (chunk := chunk.lstrip(b"\0")):
                    break
                member = zlib.decompressobj(zlib.MAX_WBITS | 16)
            try:
                data = member.decompress(chunk, CHUNK)
            except zlib.error:
                raise InvalidInput(f"{name} is a damaged gzip file. Copy or compress it again.") from None
            chunk = member.unused_data if member.eof else member.unconsumed_tail
            unpacked += len(data)
            yield data
        if packed > ALWAYS_UNPACKED + 2 * unpacked:
            raise InvalidInput(f"{name} is a gzip file that is nearly all padding. Compress it again.")
        if unpacked > max(ALWAYS_UNPACKED, MAX_RATIO * packed):
            raise PastLimit(
                f"{name} unpacks to over {MAX_RATIO} times its size, which is the limit for gzip. "
                "If it really is data, unpack it first."
            )
    if not member.eof:
        raise InvalidInput(f"{name} is a gzip file that is cut short. Copy or compress it again.")
