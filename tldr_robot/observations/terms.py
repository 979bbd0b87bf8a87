"""Observations as named terms, so that no other code needs to know which column holds what."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor

from tldr_robot.observations.mirror import Swap, flip, join

Values = TypeVar("Values", Tensor, np.ndarray)


@dataclass(frozen=True)
class Term:
    """A named stretch of an observation.

    Args:
        name: Unique within its `Terms`.
        size: The number of columns.
        mirror: How the term looks in the body's left-right mirror image, or None if that is not known.
    """

    name: str
    size: int
    mirror: Swap | None = None

    @classmethod
    def signed(cls, name: str, *signs: float) -> "Term":
        """A term with one column for each of `signs`, by which that column is multiplied in the mirror image."""
        return cls(name, len(signs), flip(*signs))


class Terms:
    """The terms of one observation vector, in order. Tensors have any leading axes, and the terms along the last."""

    def __init__(self, *terms: Term) -> None:
        self.terms, self.size = terms, 0
        self._columns: dict[str, slice] = {}
        for term in terms:
            if term.name in self._columns:
                raise ValueError(f"Two terms are named {term.name!r}.")
            self._columns[term.name] = slice(self.size, self.size + term.size)
            self.size += term.size

    def __add__(self, other: "Terms") -> "Terms":
        return Terms(*self.terms, *other.terms)

    def columns(self, first: str, last: str | None = None) -> slice:
        """The columns of the term `first`, or of all terms from `first` to `last`."""
        return slice(self._columns[first].start, self._columns[last or first].stop)

    def select(self, values: Values, first: str, last: str | None = None) -> Values:
        """The part of `values` that `columns` names. It is a view, not a copy."""
        return values[..., self.columns(first, last)]

    def split(self, values: Tensor) -> dict[str, Tensor]:
        """Each term's part of `values`, by name."""
        return dict(zip(self._columns, values.split([term.size for term in self.terms], dim=-1), strict=True))

    def join(self, **parts: Tensor) -> Tensor:
        """The vector that is made of `parts`, one for each term."""
        return torch.cat([parts[name] for name in self._columns], dim=-1)

    def as_term(self, name: str) -> Term:
        """All of these as one term of a larger vector."""
        return Term(name, self.size, self.mirror)

    @property
    def mirror(self) -> Swap | None:
        """The mirror image of the whole vector, if that of every term is known."""
        swaps = [term.mirror for term in self.terms if term.mirror]
        return join(swaps) if swaps and len(swaps) == len(self.terms) else None


POSITION = Term("position", 2)
"""Every described state begins with this: x and y on the floor, in metres in the world's frame."""


def position_of(state: Values) -> Values:
    """The position on the floor, …×2, of described states."""
    return state[..., : POSITION.size]


def with_position(state: Tensor, position: Tensor) -> Tensor:
    """Described states, moved to `position` and otherwise the same."""
    return torch.cat([position, state[..., POSITION.size :]], dim=-1)
