"""Ray actors that encode Parquet for the driver, when results come in faster than it could."""

from __future__ import annotations

from concurrent.futures import Future

import numpy as np

from runner.execution.errands import Errands, current_errands
from runner.store.encoding import Encoded, Order, encode

CPUS_AN_ENCODER, MOST_ENCODERS = 32, 12  # one encodes over 100 large results a second


class RayEncoders:
    """They start when first needed, and take no CPU from the solvers, who hold them all."""

    def __init__(self, errands: Errands) -> None:
        self._errands = errands
        self.width = 2

    def submit(self, order: Order) -> Future[list[Encoded]]:
        order = order._replace(packed=[np.frombuffer(one, np.uint8) for one in order.packed])
        encoders = min(1 + self._errands.cpus // CPUS_AN_ENCODER, MOST_ENCODERS)
        self.width = max(self.width, encoders + 1)
        return self._errands.submit(encode, order, most=encoders)


def ray_encoders() -> RayEncoders:
    """For the cluster of the run under way. Over Ray Client every order fails at once."""
    return RayEncoders(current_errands.get())
