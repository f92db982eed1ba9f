"""Faults of the link between a plant and its clients. They never change what happens in the shop."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Faults:
    """Probabilities: per notification, message, request, method call, or value that is read or sent."""

    drop: float = 0
    duplicate: float = 0
    delay: float = 0
    reorder: float = 0
    lose_reply: float = 0
    cut: float = 0
    bad_value: float = 0
    uncertain_value: float = 0
    reject: float = 0
    expire_session: float = 0
    expire_subscription: float = 0
    delay_seconds: float = 1
