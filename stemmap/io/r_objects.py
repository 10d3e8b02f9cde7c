"""R's serialisation format, as "R Internals" gives it, read into plain objects.

Objects have no stated size, so every kind has to be walked through to reach the next one. Only
vectors, lists and their attributes are kept.
"""

import struct
from collections.abc import Generator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stemmap.io.unpacking import MAX_ROWS

_WORKSPACE = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
SIGNATURES = (*_WORKSPACE, b"X\n\0\0\0", b"A\n2\n", b"A\n3\n")

_SYMBOL, _ENVIRONMENT, _CHARACTERS, _BYTECODE, _POINTER, _WEAK_REFERENCE = 1, 4, 9, 21, 22, 23
LOGICAL, INTEGER, REAL, STRINGS, LIST = 10, 13, 14, 16, 19
_COMPLEX, _EXPRESSIONS, _RAW, _S4, _COMPACT, _REFERENCE = 15, 20, 24, 25, 238, 255
_PAIRS, _PRIMITIVES, _PACKAGES = (2, 3, 5, 6, 17), (7, 8), (247, 248, 249)
_CONSTANTS = (241, 242, 250, 251, 252, 253, 254)
_REPEATED_CALL, _FIRST_CALL, _CALLS, _CALLS_WITH_ATTRIBUTES = 243, 244, (2, 6), (239, 240)
_HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN1 = 1 << 9, 1 << 10, 1 << 14
_NO_INTEGER = -(2**31)


@dataclass(slots=True)
class RObject:
    """Numbers are an array with NaN for NA, strings are bytes or None, and lists hold objects."""

    kind: int = 0
    values: Any = ()
    attributes: dict[str, "RObject"] = field(default_factory=dict)


# A step yields the steps whose objects it needs. R nests deeper than Python may recurse.
_Step = Generator[Any, Any, Any]


def read_objects(content: bytes) -> dict[str, RObject]:
    """A workspace's objects by name, or the one object of an .rds file under ""."""
    start = len(_WORKSPACE[0]) * content.startswith(_WORKSPACE)
    stream = (_Binary if content[start : start + 1] == b"X" else _Text)(content, start + 2)
    version, _, _ = stream.integer(), stream.integer(), stream.integer()
    if version == 3:
        stream.characters()
    steps, found = [_Parser(stream).item()], None
    while steps:
        try:
            steps.append(steps[-1].send(found))
            found = None
        except StopIteration as done:
            steps.pop()
            found = done.value
    assert found is not None
    return dict(found.values) if start else {"": found}


class _Binary:
    def __init__(self, content: bytes, at: int) -> None:
        self.content, self.at = content, at

    def integer(self) -> int:
        self.at += 4
        return int(struct.unpack_from(">i", self.content, self.at - 4)[0])

    def length(self) -> int:
        if (length := self.integer()) < 0:
            raise ValueError("a negative length")
        return length

    def numbers(self, kind: str, count: int) -> np.ndarray:
        if count > MAX_ROWS and kind != "u1":
            # No table is that long, so only the length is kept.
            self.at += count * np.dtype(kind).itemsize
            return np.broadcast_to(np.zeros(1, kind), count)
        values = np.frombuffer(self.content, ">" + kind, count, self.at)
        self.at += values.nbytes
        return values.astype(kind)

    def characters(self) -> bytes | None:
        size = self.integer()
        return None if size < 0 else self.numbers("u1", size).tobytes()

    def strings(self, count: int) -> list[bytes | None]:
        """Nearly all the time of a large census goes here."""
        content, at, head_at = self.content, self.at, struct.Struct(">ii").unpack_from
        found: list[bytes | None] = []
        for _ in range(count):
            flags, size = head_at(content, at)
            at += 8
            text = None if size < 0 else content[at : (at := at + size)]
            found.append(_from_latin1(text) if flags & _IS_LATIN1 else text)
        if at > len(content):
            raise EOFError
        self.at = at
        return found


class _Text(_Binary):
    """What save(ascii = TRUE) writes: the same items, one on a line."""

    def _line(self) -> bytes:
        start, self.at = self.at, self.content.index(b"\n", self.at) + 1
        return self.content[start : self.at].strip()

    def integer(self) -> int:
        return _NO_INTEGER if (line := self._line()) == b"NA" else int(line)

    def _real(self) -> float:
        line = self._line().decode()
        return np.nan if line == "NA" else float.fromhex(line) if "x" in line else float(line)

    def numbers(self, kind: str, count: int) -> np.ndarray:
        read = {"i4": self.integer, "f8": self._real, "u1": lambda: int(self._line(), 16)}[kind]
        return np.array([read() for _ in range(count)], kind)

    def characters(self) -> bytes | None:
        if self.integer() < 0:
            return None
        return self._line().replace(rb"\?", b"?").decode("unicode_escape").encode("latin_1")

    def strings(self, count: int) -> list[bytes | None]:
        marked = [(self.integer(), self.characters()) for _ in range(count)]
        return [_from_latin1(text) if flags & _IS_LATIN1 else text for flags, text in marked]


def _from_latin1(text: bytes | None) -> bytes | None:
    """In UTF-8. What R marks as Latin-1, it reads as Windows-1252."""
    return text and text.decode("cp1252", "replace").encode()


class _Parser:
    def __init__(self, stream: _Binary) -> None:
        self.stream = stream
        self.referable: list[RObject] = []

    def item(self, flags: int | None = None) -> _Step:
        stream = self.stream
        flags = stream.integer() if flags is None else flags
        kind = flags & 0xFF
        if kind == _REFERENCE:
            return self.referable[(flags >> 8 or stream.integer()) - 1]
        if kind in _PAIRS:
            return (yield from self._pairs(flags))
        if kind == _COMPACT:
            return _expand_compact_vector(*(yield from self._items(3)))
        found = RObject(kind)
        if kind in (_SYMBOL, _ENVIRONMENT, _POINTER, _WEAK_REFERENCE, *_PACKAGES):
            self.referable.append(found)
        if kind in (LOGICAL, INTEGER, REAL, _COMPLEX, _RAW):
            found.values = self._numbers(kind)
        elif kind in (STRINGS, _SYMBOL):
            found.values = stream.strings(1 if kind == _SYMBOL else stream.length())
        elif kind in (LIST, _EXPRESSIONS):
            found.values = yield from self._items(stream.length())
        else:
            yield from self._pass_over(kind)
        if flags & _HAS_ATTRIBUTES:
            found.attributes = dict((yield self.item()).values)
        return found

    def _numbers(self, kind: int) -> np.ndarray:
        count = self.stream.length() * (2 if kind == _COMPLEX else 1)
        if kind not in (LOGICAL, INTEGER):
            return self.stream.numbers("u1" if kind == _RAW else "f8", count)
        values = self.stream.numbers("i4", count)
        absent = values[:MAX_ROWS] == _NO_INTEGER
        return np.where(absent, np.nan, values) if absent.any() else values

    def _pass_over(self, kind: int) -> _Step:
        stream = self.stream
        if kind in (_CHARACTERS, *_PRIMITIVES):
            stream.characters()
        elif kind in _PACKAGES:
            stream.integer()
            stream.strings(stream.length())
        elif kind == _ENVIRONMENT:
            stream.integer()
            yield from self._items(4)
        elif kind == _POINTER:
            yield from self._items(2)
        elif kind == _BYTECODE:
            stream.integer()
            yield self._bytecode()
        elif kind not in (_S4, _WEAK_REFERENCE, *_CONSTANTS):
            raise ValueError(f"an object of kind {kind}")

    def _items(self, count: int) -> _Step:
        items = []
        for _ in range(count):
            items.append((yield self.item()))
        return items

    def _pairs(self, flags: int) -> _Step:
        """Its values are names with their objects."""
        pairs = []
        while flags & 0xFF in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                yield self.item()
            tag = (yield self.item()) if flags & _HAS_TAG else RObject()
            name = tag.values[0].decode(errors="replace") if tag.kind == _SYMBOL else ""
            pairs.append((name, (yield self.item())))
            flags = self.stream.integer()
        if (last := (yield self.item(flags))).kind not in _CONSTANTS:
            pairs.append(("", last))
        return RObject(_PAIRS[0], pairs)

    def _bytecode(self) -> _Step:
        yield self.item()
        for _ in range(self.stream.length()):
            yield self._part_of_bytecode()

    def _part_of_bytecode(self) -> _Step:
        kind = self.stream.integer()
        if kind == _FIRST_CALL:
            _, kind = self.stream.integer(), self.stream.integer()
        if kind == _REPEATED_CALL:
            self.stream.integer()
        elif kind in _CALLS + _CALLS_WITH_ATTRIBUTES:
            yield from self._items(1 + (kind in _CALLS_WITH_ATTRIBUTES))
            yield self._part_of_bytecode()
            yield self._part_of_bytecode()
        else:
            yield self._bytecode() if kind == _BYTECODE else self.item()


def _expand_compact_vector(about: RObject, state: RObject, attributes: RObject) -> RObject:
    """A vector that R stored as a recipe: a sequence, numbers as text, or a wrapped vector."""
    recipe, found = about.values[0][1].values[0].decode(), RObject()
    if recipe.startswith("compact_") and state.values[0] > MAX_ROWS:
        found = RObject(REAL, np.broadcast_to(np.nan, int(state.values[0])))
    elif recipe.startswith("compact_"):
        count, first, step = state.values
        found = RObject(INTEGER if "int" in recipe else REAL, first + step * np.arange(count))
    elif recipe.startswith("wrap_"):
        wrapped = state.values[0] if state.kind == LIST else state.values[0][1]
        found = RObject(wrapped.kind, wrapped.values)
    elif recipe == "deferred_string":
        (_, numbers), (_, penalty) = state.values
        penalty = penalty.values[0] if numbers.kind == REAL else np.inf
        found = RObject(STRINGS, [_as_r_writes(n, penalty) for n in numbers.values.tolist()])
    found.attributes = dict(attributes.values)
    return found


def _as_r_writes(number: float, penalty: float) -> bytes | None:
    """
    >>> [_as_r_writes(number, 0) for number in (0.1 + 0.2, 1e5, 123456.0, np.nan)]
    [b'0.3', b'1e+05', b'123456', None]
    """
    if np.isnan(number):
        return None
    rounded = float(f"{number:.15g}")
    fixed = np.format_float_positional(rounded, trim="-")
    scientific = np.format_float_scientific(rounded, trim="-")
    return (fixed if len(fixed) <= len(scientific) + penalty else scientific).encode()
