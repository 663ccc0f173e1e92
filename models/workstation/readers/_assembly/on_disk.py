"""A long recording's samples, read from its file whenever a stretch of them is asked for."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray


class SamplesOnDisk:
    """Stands in for `Recording.samples_uv` in training and scoring, which go through it in slices.

    A mapped file would not do: it has the wrong type and channels, and stays resident once read.
    """

    def __init__(
        self, shape: tuple[int, int], stretch: Callable[[int, int], NDArray[np.float32]]
    ) -> None:
        self.shape, self._stretch = shape, stretch

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        rows, *columns = key if isinstance(key, tuple) else (key,)
        if isinstance(rows, slice):
            first, end, step = rows.indices(len(self))
            if step == 1 and first < end:
                return self._stretch(first, end)[:, *columns]
        return np.asarray(self)[key]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self._stretch(0, len(self)), dtype)
