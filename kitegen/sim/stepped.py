"""The controller as the C loop steps it, and as a scenario's orders and resets reach it."""

from collections import deque
from typing import Any

from kitegen.bindings.controller import CompiledController
from kitegen.errors import InputError
from kitegen.sim.scenario import Order, Reset, Scenario


class Stepped(CompiledController):
    def prepare(self, scenario: Scenario) -> None:
        orders = sorted(scenario.orders, key=lambda order: order.time)
        step = self.problem.sample_time
        self._waiting = deque((round(order.time / step), order) for order in orders)
        self._resets = deque(sorted(scenario.resets, key=lambda reset: reset.time))
        if any(reset.restores for reset in self._resets):
            self._newer("restore")  # An older build is refused before it flies.
        given = self._given = scenario.controller
        try:
            self._merged(self.problem.defaults, given.parameters)  # Refuses a parameter `adapt`.
            self.reset(given.adapt, **given.parameters)
        except InputError as error:
            raise InputError(f"in [controller.parameters], {error}") from None
        self._rehearse(orders)

    def run(self, state: Any, end: int) -> None:
        """Gives the orders that are due, and flies until `end`, the next one or a restart."""
        posted: dict[str, float] = {}  # The mailbox holds one post for each step.
        while self._waiting and self._waiting[0][0] <= state.flown:
            _, order = self._waiting.popleft()
            posted |= order.parameters
            if order.mode:
                self.set_mode(order.mode)
            if order.winch is not None:
                self.set_winch(order.winch)
        # A build of 0.1.0 has no mailbox.
        if posted and not (hasattr(self._c, "post_parameters") and self.post_parameters(**posted)):
            self.set_parameters(**posted)
        if self._waiting:
            end = min(self._waiting[0][0], end)
        if self._resets:
            state.outage_start, state.outage_end = self._outage(self._resets[0])
            end = min(state.outage_end, end)
        self._c.sim_run(state, self._state, end)
        while self._resets and self._outage(self._resets[0])[1] <= state.flown:
            self._restart(self._resets.popleft())
            state.path_changed = True

    def last_step(self, state: Any) -> tuple[Any, Any, Any]:
        """The three arguments of the C's step, as it has left them."""
        address = self._c.ffi.addressof
        return self._state, address(state, "input"), address(state, "output")

    def _outage(self, reset: Reset) -> tuple[int, int]:
        """The first sample without a step, and the next with one. A flight begins with a step."""
        first = max(round(reset.time / self.problem.sample_time), 1)
        return first, first + round(reset.duration / self.problem.sample_time)

    def _restart(self, reset: Reset) -> None:
        """No step has run since the reset, so this save is the one from before it."""
        saved = self.save() if reset.restores else None
        self._c.free(self._state)
        self._c.init(self._state)
        if saved is None:
            self.reset(self._given.adapt, **self._given.parameters)
        else:
            first, last = self._outage(reset)
            elapsed = (last - first + 1) * self.problem.sample_time
            self.restore(saved, elapsed if reset.is_timed else None)

    def _rehearse(self, orders: list[Order]) -> None:
        """Check every order before the flight, so that a mistake in a late one is found at once."""
        values = dict(self.parameters)
        for order in orders:
            try:
                if order.parameters:
                    values = self._checked(values, order.parameters)
                if order.mode:
                    self.set_mode(order.mode)
                    self.set_mode(self.problem.orders[0])
                if order.winch is not None:
                    self.set_winch(True)  # The winch starts enabled, so this changes nothing.
            except InputError as error:
                cause = str(error).removesuffix("; the parameters are unchanged")
                raise InputError(f"in the order at {order.time:g} s, {cause}") from None
