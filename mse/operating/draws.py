"""Random draws, keyed by seed, replicate and source, so that every rule meets the same futures."""

import hashlib
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from mse.numerics.batch import Floats
from mse.numerics.distributions import factors


@dataclass(frozen=True)
class Draws:
    seed: int
    replicates: range

    def uniform(self, source: str, *shape: int) -> Floats:
        """Strictly between 0 and 1, [*shape, replicate]. More rows leave the earlier ones as they were."""
        key = int.from_bytes(hashlib.sha256(source.encode()).digest()[:4])
        streams = (
            np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=(key, r))) for r in self.replicates
        )
        bits = np.stack(
            [stream.random_raw(shape) for stream in streams], axis=-1
        )  # stable across NumPy versions
        uniform: Floats = ((bits >> np.uint64(12)).astype(float) + 0.5) / 2.0**52
        return uniform

    def normal(self, source: str, *shape: int) -> Floats:
        return ndtri(self.uniform(source, *shape))

    def error_factors(self, source: str, cv: float, *shape: int) -> Floats:
        """Normal around 1 with standard deviation `cv`, truncated at zero."""
        if cv == 0:
            return np.ones((*shape, len(self.replicates)))
        return factors(self.uniform(source, *shape), "normal", cv)
