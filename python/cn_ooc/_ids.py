"""The user's ids of the nodes, and the store's labels and numbers for them."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _chunks, _native
from ._cached import cached_property
from ._chunks import Array, as_array, holds_text

ABSENT = -1


def object_array(values: Sequence[Any]) -> Array:
    """An array of one axis, even if the values are tuples."""
    array = np.empty(len(values), dtype=object)
    for place, value in enumerate(values):
        array[place] = value
    return array


def labels_for(nodes: Sequence[Hashable]) -> Array:
    """What the nodes of a graph object are called in the store: as in a file, where that can be."""
    if all(is_integer_label(node) for node in nodes):
        return np.array(nodes, dtype=np.uint64)
    if all(isinstance(node, (str, int, float, tuple, np.generic)) for node in nodes):
        spelled = [str(node) for node in nodes]
        if all(spelled) and len(set(spelled)) == len(nodes):
            return object_array(spelled)
    return np.arange(len(nodes), dtype=np.uint64)


def is_integer_label(node: object) -> bool:
    """Whether a store keeps `node` as a number."""
    return isinstance(node, Integral) and not isinstance(node, bool) and 0 <= int(node) < 2**64


@dataclass(frozen=True)
class Naming:
    """What the input said of its ids, and a store does not keep."""

    # Whether each end was text, even if it spelled a number.
    is_text: tuple[bool, bool] = (False, False)
    # For a graph object, the label of each node, in the graph's order.
    label_of: dict[Hashable, int | str] | None = None
    # That object, whose attributes the sample gets.
    original: Any = field(default=None, repr=False)
    # Whether it was one of SciPy's older matrices.
    is_spmatrix: bool = False


class NodeSet:
    """All nodes, or one side of a bipartite graph, in the order that the user sees."""

    def __init__(self, ids: Array, numbers: NDArray[np.intp]) -> None:
        self.ids, self.numbers = ids, numbers
        self.are_integers = ids.dtype != object

    @cached_property
    def _place_of(self) -> dict[Any, int]:
        return {node: place for place, node in enumerate(self.ids.tolist())}

    @cached_property
    def _sorter(self) -> NDArray[np.intp]:
        return np.argsort(self.ids, kind="stable")

    def find(self, wanted: Any) -> NDArray[np.int64]:
        """The number of each of the `wanted` ids, or ABSENT."""
        if self.are_integers:
            places = self._find_integers(as_array(wanted))
        elif isinstance(wanted, (list, tuple)) and not self._holds(wanted):
            places = self._look_up(wanted)
        else:
            ids = object_array([wanted]).reshape(()) if self._holds(wanted) else as_array(wanted)
            if ids.size and ids.dtype.kind in "iuf" and all(isinstance(it, str) for it in self.ids):
                raise TypeError("the graph's ids are text, and these are numbers")
            places = self._look_up(
                list(ids.ravel()) if ids.dtype.kind in "MV" else ids.ravel().tolist()
            ).reshape(ids.shape)
        return np.where(places == ABSENT, ABSENT, self.numbers[places])

    def _look_up(self, nodes: Sequence[Any]) -> Array:
        def place(node: Any) -> int:
            if node not in self._place_of and not isinstance(node, (str, int, float)):
                # Bytes, a UUID or a date have become text, and a NumPy scalar may compare loosely.
                node = _chunks.plain(node)
                node = _native.labels_of([node])[0] if isinstance(node, bytes) else node
            return self._place_of.get(node, ABSENT)

        return np.array(
            [place(int(it) if isinstance(it, np.integer) else it) for it in nodes], np.int64
        )

    def _holds(self, node: object) -> bool:
        try:
            return node in self._place_of
        except TypeError:
            return False

    def _find_integers(self, ids: Array) -> Array:
        if holds_text(ids):
            raise TypeError("the graph's ids are numbers, and these are text")
        # NumPy 1 does the arithmetic of a scalar in floats, which lose digits.
        shape, ids = ids.shape, ids.ravel()
        if ids.dtype.kind not in "iu":
            return self._look_up(ids.tolist()).reshape(shape)
        values = ids.astype(self.ids.dtype)
        below = np.searchsorted(self.ids[self._sorter], values).clip(max=len(self.ids) - 1)
        places = self._sorter[below]
        is_found = ((values < 0) == (ids < 0)) & (self.ids[places] == values)
        return np.where(is_found, places, ABSENT).reshape(shape)


class Ids:
    """Every node of a store, by its number there."""

    def __init__(
        self,
        naming: Naming,
        integers: NDArray[np.uint64],
        texts: list[str],
        is_right: NDArray[np.bool_],
        counts_from_one: bool,
    ) -> None:
        self.naming, self._first_row = naming, np.uint64(counts_from_one)
        self.labels: Array = object_array(texts) if texts else integers
        self.is_bipartite = bool(is_right.any())
        self._is_right = is_right

    @cached_property
    def sides(self) -> list[NodeSet]:
        """One set of nodes, or the two of a bipartite graph."""
        naming, is_right = self.naming, self._is_right
        if naming.label_of is not None:
            return [self._of_objects(naming.label_of)]
        if self.is_bipartite:
            return [self._of_labels(is_right == end, naming.is_text[end]) for end in (0, 1)]
        return [self._of_labels(~is_right, any(naming.is_text))]

    def indices(self) -> tuple[NDArray[np.uint64], tuple[int, ...]]:
        """For each number its row or column in a matrix, and the shape of that."""
        if (
            self.labels.dtype != object
            and self.naming.label_of is None
            and not any(self.naming.is_text)
        ):
            # This spares sorting the ids.
            index_of = self.labels - self._first_row
        else:
            index_of = self.places.astype(np.uint64)
            for side in filter(self._ids_are_indices, self.sides):
                index_of[side.numbers] = side.ids
        sides = (~self._is_right, self._is_right) if self.is_bipartite else (slice(None),) * 2
        return index_of, tuple(int(index_of[side].max()) + 1 for side in sides)

    def labels_at(self, end: int, indices: Array, size: int) -> Array:
        """The labels of some rows or columns of a matrix that has `size` of them. See `indices`."""
        side = self.side(end)
        if self._ids_are_indices(side):
            return indices.astype(np.uint64) + self._first_row
        if size != len(side.numbers):
            raise ValueError(f"the matrix has {size} rows or columns for {len(side.numbers)} nodes")
        labels: Array = self.labels[side.numbers[indices]]
        return labels

    def _ids_are_indices(self, side: NodeSet) -> bool:
        return self.naming.label_of is None and side.are_integers and bool(side.ids[0] >= 0)

    def _of_labels(self, is_member: NDArray[np.bool_], is_text: bool) -> NodeSet:
        numbers = np.flatnonzero(is_member)
        ids = self.labels[numbers]
        if ids.dtype != object:
            ids = object_array(ids.astype(str).tolist()) if is_text else signed_if_possible(ids)
        elif not is_text and all(map(spells_integer, ids)):
            ids = integer_array([int(label) for label in ids])
        order = np.argsort(ids)
        return NodeSet(ids[order], numbers[order])

    def _of_objects(self, label_of: dict[Hashable, int | str]) -> NodeSet:
        number_of = {str(label): number for number, label in enumerate(self.labels.tolist())}
        nodes, numbers = list(label_of), np.array([number_of[str(it)] for it in label_of.values()])
        if all(map(is_integer_label, nodes)):
            return NodeSet(signed_if_possible(np.array(nodes, dtype=np.uint64)), numbers)
        return NodeSet(object_array(nodes), numbers)

    def side(self, end: int) -> NodeSet:
        """The nodes that can be the first or the second end of an edge."""
        return self.sides[end % len(self.sides)]

    @cached_property
    def places(self) -> NDArray[np.uint32]:
        """For each number, the place of that node in its side."""
        places = np.empty(len(self.labels), dtype=np.uint32)
        for side in self.sides:
            places[side.numbers] = np.arange(len(side.numbers))
        return places

    def of(self, end: int, numbers: Array) -> Array:
        """The ids of the nodes with these numbers."""
        ids: Array = self.side(end).ids[self.places[numbers]]
        return ids

    def places_among_all(self, numbers: Array) -> NDArray[np.int64]:
        """The places of these nodes in a list of one side after the other."""
        before = np.where(self._is_right[numbers], len(self.sides[0].ids), 0)
        places: NDArray[np.int64] = before + self.places[numbers].astype(np.int64)
        return places

    def of_either_side(self, numbers: Array) -> Array:
        """As `of`, for nodes that may be of either side."""
        kinds = {side.ids.dtype for side in self.sides}
        sides = [side.ids.astype(object) if len(kinds) > 1 else side.ids for side in self.sides]
        ids: Array = np.concatenate(sides)[self.places_among_all(numbers)]
        return ids


def spells_integer(label: str) -> bool:
    """Whether a label is the shortest spelling of an integer of up to 128 bits or so."""
    return re.fullmatch("0|-?[1-9][0-9]{0,38}", label) is not None


def integer_array(values: list[int]) -> Array:
    """In the first of int64, uint64 and objects that holds them all."""
    least, greatest = min(values), max(values)
    if -(2**63) <= least and greatest < 2**63:
        return np.array(values, dtype=np.int64)
    return np.array(values, dtype=np.uint64 if 0 <= least and greatest < 2**64 else object)


def signed_if_possible(ids: NDArray[np.uint64]) -> Array:
    """As int64, which is what indexes arrays, unless an id is too large for that."""
    return ids.view(np.int64) if ids.max() < np.uint64(2**63) else ids
