"""Random draws, keyed by seed, replicate and source, so that every procedure gets the same draws."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mse.numerics.batch import Floats
from mse.numerics.distributions import Distribution, factors


@dataclass(frozen=True)
class Draws:
    """The random streams of some replicates."""

    seed: int
    replicates: range
    purpose: str = ""  # each purpose has its own streams

    def batches(self, size: int) -> list["Draws"]:
        """Split the replicates into batches of at most `size`."""
        starts = range(0, len(self.replicates), size)
        return [replace(self, replicates=self.replicates[x : x + size]) for x in starts]

    def uniform(self, source: str, *shape: int) -> Floats:
        """Return draws in (0, 1), [*shape, replicate]. Adding rows does not change the earlier rows."""
        key = int.from_bytes(hashlib.sha256((self.purpose + source).encode()).digest()[:4])
        seeds = (np.random.SeedSequence(self.seed, spawn_key=(key, r)) for r in self.replicates)
        # Raw bits are stable across NumPy's versions.
        bits = np.stack([np.random.PCG64(seed).random_raw(shape) for seed in seeds], axis=-1)
        uniform: Floats = ((bits >> np.uint64(12)).astype(float) + 0.5) / 2.0**52
        return uniform

    def normal(self, source: str, *shape: int) -> Floats:
        """Return standard normal draws, [*shape, replicate]."""
        return ndtri(self.uniform(source, *shape))

    def error_factors(
        self, source: str, cv: float, *shape: int, distribution: Distribution = "normal"
    ) -> Floats:
        """Return factors around 1 with that CV, [*shape, replicate]. The normal is truncated at zero."""
        if cv == 0:
            return np.ones((*shape, len(self.replicates)))
        return factors(self.uniform(source, *shape), distribution, cv)
