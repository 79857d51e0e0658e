"""Random draws, keyed by seed, replicate and source, so that every rule meets the same futures."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mse.numerics.batch import Floats
from mse.numerics.distributions import Distribution, factors


@dataclass(frozen=True)
class Draws:
    seed: int
    replicates: range
    purpose: str = ""  # any other gives other draws

    def batches(self, size: int) -> list["Draws"]:
        return [
            replace(self, replicates=self.replicates[x : x + size])
            for x in range(0, len(self.replicates), size)
        ]

    def uniform(self, source: str, *shape: int) -> Floats:
        """Strictly between 0 and 1, [*shape, replicate]. More rows leave the earlier ones as they were."""
        key = int.from_bytes(hashlib.sha256((self.purpose + source).encode()).digest()[:4])
        streams = (
            np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(key, r))) for r in self.replicates
        )
        # Raw bits are stable across NumPy's versions.
        bits = np.stack([stream.random_raw(shape) for stream in streams], axis=-1)
        uniform: Floats = ((bits >> np.uint64(12)).astype(float) + 0.5) / 2.0**52
        return uniform

    def normal(self, source: str, *shape: int) -> Floats:
        return ndtri(self.uniform(source, *shape))

    def error_factors(
        self, source: str, cv: float, *shape: int, distribution: Distribution = "normal"
    ) -> Floats:
        """Around 1, with that CV. The normal is truncated at zero."""
        if cv == 0:
            return np.ones((*shape, len(self.replicates)))
        return factors(self.uniform(source, *shape), distribution, cv)
