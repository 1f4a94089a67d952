"""Ray actors that encode Parquet for the driver, when results come in faster than it could."""

from __future__ import annotations

from concurrent.futures import Future
from typing import Any

import numpy as np
import ray

from runner.store.encoding import Encoded, Order, encode

CPUS_AN_ENCODER, MOST_ENCODERS = 32, 12  # one encodes over 100 large results a second


class Actor:
    def encode(self, order: Order) -> list[Encoded]:
        return encode(order)


class RayEncoders:
    """They start when first needed, and take no CPU from the solvers, who hold them all."""

    def __init__(self) -> None:
        self._class: Any = ray.remote(num_cpus=0)(Actor)
        self._actors: list[tuple[Any, Future[list[Encoded]]]] = []
        self.width = 2

    def submit(self, order: Order) -> Future[list[Encoded]]:
        order = order._replace(packed=[np.frombuffer(one, np.uint8) for one in order.packed])
        self._actors = [
            (actor, answer)
            for actor, answer in self._actors
            if not (answer.done() and answer.exception())
        ]
        idle = [at for at, (_, answer) in enumerate(self._actors) if answer.done()]
        if not idle:
            cpus = int(ray.cluster_resources().get("CPU", 0))
            self.width = max(self.width, min(1 + cpus // CPUS_AN_ENCODER, MOST_ENCODERS) + 1)
        if idle or len(self._actors) >= self.width - 1:
            actor = self._actors.pop(idle[0] if idle else 0)[0]
        else:
            actor = self._class.remote()
        answer: Future[list[Encoded]] = actor.encode.remote(order).future()
        self._actors.append((actor, answer))
        return answer


def ray_encoders() -> RayEncoders | None:
    """None over Ray Client, where each result would cross the link three times."""
    return None if ray.util.client.ray.is_connected() else RayEncoders()
