"""The user's ids of the nodes, and the store's labels and numbers for them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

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
    # Whether it was an igraph graph with names, or one of SciPy's older matrices.
    has_names: bool = False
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
            places = np.array([self._place_of.get(node, ABSENT) for node in wanted], np.int64)
        else:
            ids = object_array([wanted]).reshape(()) if self._holds(wanted) else as_array(wanted)
            if ids.size and ids.dtype.kind in "iuf" and all(isinstance(it, str) for it in self.ids):
                raise TypeError("the graph's ids are text, and these are numbers")
            found = [self._place_of.get(node, ABSENT) for node in ids.ravel().tolist()]
            places = np.array(found, dtype=np.int64).reshape(ids.shape)
        return np.where(places == ABSENT, ABSENT, self.numbers[places])

    def _holds(self, node: object) -> bool:
        try:
            return node in self._place_of
        except TypeError:
            return False

    def _find_integers(self, ids: Array) -> Array:
        if holds_text(ids):
            raise TypeError("the graph's ids are numbers, and these are text")
        with np.errstate(invalid="ignore"):
            is_valid = np.asarray((ids >= 0) & (ids % 1 == 0), dtype=bool)
        values, known = np.where(is_valid, ids, 0).astype(np.uint64), self.ids.view(np.uint64)
        below = np.searchsorted(known[self._sorter], values).clip(max=len(known) - 1)
        places = self._sorter[below]
        return np.where(is_valid & (known[places] == values), places, ABSENT)


class Ids:
    """Every node of a store, by its number there."""

    def __init__(
        self,
        naming: Naming,
        integers: NDArray[np.uint64],
        texts: list[str],
        is_right: NDArray[np.bool_],
    ) -> None:
        self.naming = naming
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
            index_of = self.labels
        else:
            index_of = self.places.astype(np.uint64)
            for side in (side for side in self.sides if side.are_integers):
                index_of[side.numbers] = side.ids
        sides = (~self._is_right, self._is_right) if self.is_bipartite else (slice(None),) * 2
        return index_of, tuple(int(index_of[side].max()) + 1 for side in sides)

    def _of_labels(self, is_member: NDArray[np.bool_], is_text: bool) -> NodeSet:
        numbers = np.flatnonzero(is_member)
        ids = self.labels[numbers]
        if ids.dtype != object:
            ids = object_array(ids.astype(str).tolist()) if is_text else signed_if_possible(ids)
        elif not is_text and all(map(spells_integer, ids)):
            ids = signed_if_possible(np.array([int(label) for label in ids], dtype=np.uint64))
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


def spells_integer(label: str) -> bool:
    """Whether a label is the shortest spelling of a 64-bit number."""
    is_digits = label.isascii() and label.isdigit() and len(label) <= 20
    return is_digits and str(int(label)) == label and int(label) < 2**64


def signed_if_possible(ids: NDArray[np.uint64]) -> Array:
    """As int64, which is what indexes arrays, unless an id is too large for that."""
    return ids.view(np.int64) if ids.max() < np.uint64(2**63) else ids
