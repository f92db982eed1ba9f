"""The simulated time that the address space shows, and when it last changed."""

from shopsim.opcua.stack.clock import LastChange


class Present:
    def __init__(self) -> None:
        self.now = 0  # ticks
        self.last_change = LastChange()  # the last event, or the last move of the clock

    def move_to(self, ticks: int) -> None:
        self.now = ticks
        self.last_change.mark()
