"""How a study's meshes are cut up, so that only a few pieces' working arrays exist at once."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

# A batch's spectra and their copies take about 3 kB a mesh.
MESHES_AT_ONCE = 4096


class Pieces(Sequence[T]):
    """A sequence of `make(key)` for each key, made only when a worker is ready for it."""

    def __init__(self, make: Callable[[Any], T], keys: Sequence[Any]) -> None:
        self._make, self._keys = make, keys

    def __len__(self) -> int:
        return len(self._keys)

    def __getitem__(self, index: Any) -> Any:
        return self._make(self._keys[index])

    def __iter__(self) -> Any:
        # Sequence's own would take an IndexError in `make` for the end, and drop the other pieces.
        return map(self._make, self._keys)


def batches(count: int) -> list[slice]:
    return [slice(start, start + MESHES_AT_ONCE) for start in range(0, count, MESHES_AT_ONCE)]


def in_batches(count: int, find: Callable[[slice], Mapping[str, np.ndarray]]) -> dict[str, Any]:
    """Call `find` for each batch of meshes, and join its arrays along their last axis."""
    whole: dict[str, np.ndarray] = {}
    for part in batches(count):
        for name, values in find(part).items():
            if name not in whole:
                whole[name] = np.empty((*values.shape[:-1], count), values.dtype)
            whole[name][..., part] = values
    return whole
