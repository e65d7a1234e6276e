"""The positions of antennas and meta-atoms. Lengths are in wavelengths."""

import numpy as np

from simrepro.model.arrays import Real


def grid(nx: int, ny: int, pitch: float) -> Real:
    """Return the (nx·ny, 2) positions of a grid centred on the axis, x index fastest."""
    y, x = np.divmod(np.arange(nx * ny), nx)
    return pitch * np.column_stack([x - (nx - 1) / 2, y - (ny - 1) / 2])


def lateral_distances(targets: Real, sources: Real) -> Real:
    """Return the (targets, sources) distances within the plane of a layer."""
    return np.hypot(targets[:, :1] - sources[:, 0], targets[:, 1:] - sources[:, 1])
