"""Names for the array types that pass between the layers."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
#: Coded items: 0, 1, or MISSING.
Items = NDArray[np.int8]
RandomState = int | np.random.Generator | np.random.SeedSequence | None

MISSING = -1
