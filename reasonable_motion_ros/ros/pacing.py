"""Decide when to answer: at most at the timer's rate, and never by waiting for the timer.

A timer that took the newest message would add up to a period of latency. So the timer only hands
out turns, and a message is answered as it arrives if there is one. If there is none, it is held,
until a newer message takes the next turn or it is clear that none is coming.
"""

from dataclasses import dataclass
from typing import Any

MAX_TURNS = 3  # saved up, so that a tracker's jitter costs no message
PATIENCE = 1.25  # periods to wait for a newer message
SOON = 0.6  # periods after a message, from when the next may come at any moment


@dataclass
class Pacer:
    held: Any = None
    arrived_s: float = 0.0  # of the held message
    skipped: int = 0
    turns: int = MAX_TURNS

    def add_turn(self) -> None:
        self.turns = min(self.turns + 1, MAX_TURNS)

    def hold(self, message: Any, now_s: float) -> None:
        self.skipped += self.held is not None
        self.held, self.arrived_s = message, now_s

    def is_ready(self) -> bool:
        return self.held is not None and self.turns > 0

    def is_overdue(self, now_s: float, period_s: float) -> bool:
        return self.is_ready() and now_s - self.arrived_s > PATIENCE * period_s

    def expects_a_tick(self, now_s: float, period_s: float) -> bool:
        return self.is_ready() or SOON < (now_s - self.arrived_s) / period_s < PATIENCE

    def spend_turn(self) -> None:
        self.held = None
        self.turns -= 1
