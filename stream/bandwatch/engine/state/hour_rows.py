"""All the resources' rows of one hour, packed together once that hour is no longer written to.

As objects of their own, rows would take a third more memory.
"""

from array import array
from collections.abc import Iterator
from itertools import accumulate

from bandwatch.engine.state.codec import BITMAP_BYTES

#: Stands for a row that is not there.
NO_ROW = b""
_FEWEST_TO_PACK = 32


class HourRows(dict[str, bytes]):
    """Index it by a resource's name. The dict itself holds only what was written since it was last packed."""

    __slots__ = ("_bitmaps", "_cells", "_ends", "_numbers", "_packed_count", "_which_bitmap")

    def __init__(self, numbers: dict[str, int]) -> None:
        """`numbers` gives each resource its place, and is shared with the other hours."""
        self._numbers = numbers
        self._bitmaps, self._cells, self._packed_count = [NO_ROW], b"", 0
        self._which_bitmap, self._ends = array("I"), array("I", [0])

    def __missing__(self, name: str) -> bytes:
        number = self._numbers.get(name)
        if number is None or number >= len(self._which_bitmap):
            return NO_ROW
        return self._bitmaps[self._which_bitmap[number]] + self._cells[self._ends[number] : self._ends[number + 1]]

    def present(self) -> Iterator[tuple[str, bytes]]:
        names = {**self._numbers, **self} if self._packed_count else self
        return ((name, row) for name in names if (row := self[name]))

    def count(self) -> int:
        if not self._packed_count:
            return len(self)
        return self._packed_count + sum(bool(row) - bool(self.__missing__(name)) for name, row in self.items())

    def size_bytes(self) -> int:
        replaced = sum(map(len, map(self.__missing__, self))) if self._packed_count else 0
        return self._packed_count * BITMAP_BYTES + len(self._cells) + sum(map(len, self.values())) - replaced

    def remove(self, name: str) -> None:
        if self.__missing__(name):
            self[name] = NO_ROW
        else:
            self.pop(name, None)

    def is_empty(self) -> bool:
        return len(self) == self._packed_count and not any(self.values())

    def pack_if_worthwhile(self) -> None:
        """Packing takes time for every resource, so it waits for writes to a good share of them."""
        if len(self) < max(_FEWEST_TO_PACK, len(self._numbers) // 8):
            return
        for name in self:
            self._numbers.setdefault(name, len(self._numbers))
        rows = list(map(self.__getitem__, self._numbers))
        bitmaps, cells = [row[:BITMAP_BYTES] for row in rows], [row[BITMAP_BYTES:] for row in rows]
        places = {bitmap: place for place, bitmap in enumerate(set(bitmaps))}
        self._bitmaps, self._which_bitmap = list(places), array("I", map(places.__getitem__, bitmaps))
        self._cells, self._ends = b"".join(cells), array("I", accumulate(map(len, cells), initial=0))
        self._packed_count = len(rows) - rows.count(NO_ROW)
        self.clear()


#: For reading an hour that has none.
NO_ROWS = HourRows({})
