"""A ground station without any I/O: it is handed the bytes and the time."""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from pymavlink.dialects.v20 import common as mavlink

from kitegen.contract import link
from kitegen.contract.constants.link import LINK_HEARTBEAT_PERIOD, LINK_TIMEOUT
from kitegen.errors import unknown
from kitegen.ground import signing
from kitegen.ground.orders import Order
from kitegen.ground.view import Listener, View, printable

_SYSTEM, _COMPONENT = 255, mavlink.MAV_COMP_ID_MISSIONPLANNER  # What ground stations go by.
_RETRY = 0.08  # s. An order then takes an eighth of a line at 57,600 baud, until it is answered.
_ASK_AGAIN = 0.5  # s
_ASKED_AT_ONCE = 8  # parameters
# Rounds of telemetry between lists of the parameters, since some are estimated in flight. A list
# goes before the telemetry, so on a slow line one at fixed times would leave no room for that.
_REFRESH = 20
_OUTCOMES = {
    mavlink.MAV_RESULT_ACCEPTED: "accepted",
    mavlink.MAV_RESULT_TEMPORARILY_REJECTED: "refused: the controller is not ready",
    mavlink.MAV_RESULT_DENIED: "refused: this controller does not take that order",
    mavlink.MAV_RESULT_UNSUPPORTED: "refused: this controller does not support it",
}


class _Codec(mavlink.MAVLink):
    def check_signature(self, msgbuf: bytearray, srcSystem: int, srcComponent: int) -> bool:
        """pymavlink notes a timestamp before it checks it, so one forgery would deafen us."""
        known = dict(self.signing.stream_timestamps)
        is_good = super().check_signature(msgbuf, srcSystem, srcComponent)
        if not is_good:
            self.signing.stream_timestamps = known
        return is_good


class Station:
    """It talks to one kite: that with the id `system`, or else the first that it hears.

    Times are in s, on any clock that never runs backward. `epoch` is its zero in Unix time.
    """

    def __init__(
        self,
        write: Callable[[bytes], object],
        epoch: float,
        key: bytes | None = None,
        system: int | None = None,
        timeout: float = LINK_TIMEOUT / 1000,
    ) -> None:
        self.listeners: list[Listener] = []
        self.view = View(self.tell)
        self.kite: tuple[int, int] | None = None  # Its system and its component.
        self.epoch, self.timeout, self._system = epoch, timeout, system
        self.now = self.heard = -math.inf
        self._open: list[Order] = []
        self._beaten = self._asked = -math.inf
        self._listed = 0  # The round in which the parameters were last asked for.
        self._kite_signs = self._is_refusing_unsigned = False
        self._codec = _Codec(SimpleNamespace(write=write), _SYSTEM, _COMPONENT)
        self._codec.robust_parsing = True
        self._codec.signing.secret_key, self._codec.signing.sign_outgoing = key, key is not None

    @property
    def silence(self) -> float:
        """For how long the kite has not been heard."""
        return self.now - self.heard if self.kite else math.inf

    @property
    def hint(self) -> str:
        """A likely cause of getting no answer, to follow a message."""
        keys = self._codec.signing
        if keys.secret_key is None:
            return "; the kite signs its messages, so give its --key" * self._kite_signs
        if keys.goodsig_count:
            return ""
        if keys.badsig_count:
            return "; the messages that came are signed with another key, or are too old"
        return "; the messages that came are not signed" * self._is_refusing_unsigned

    def give(self, order: Order) -> None:
        """It is sent at the next `advance`, and again until it has an outcome."""
        for earlier in [each for each in self._open if order.replaces(each)]:
            self._close(earlier, "replaced by a later order")
        self._open.append(order)

    def advance(self, now: float, received: bytes) -> None:
        self.now = now
        for message in self._codec.parse_buffer(received) or ():
            self._take(message)
        keys = self._codec.signing
        keys.timestamp = max(keys.timestamp, signing.timestamp(self.epoch + now))
        for order in list(self._open):
            self._pursue(order)
        if now - self._beaten >= LINK_HEARTBEAT_PERIOD / 1000:
            self._beaten = now
            self._codec.heartbeat_send(
                mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE
            )
        if self.kite and now - self._asked >= _ASK_AGAIN:
            self._asked = now
            self._ask(*self.kite)

    def _ask(self, system: int, component: int) -> None:
        view = self.view
        if view.build_id is None:
            request = mavlink.MAV_CMD_REQUEST_MESSAGE, 0, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION
            self._codec.command_long_send(system, component, *request, *[0] * 6)
        if view.parameter_count is None or view.rounds - self._listed >= _REFRESH:
            self._listed = view.rounds
            self._codec.param_request_list_send(system, component)
        else:
            for index in view.missing_parameters[:_ASKED_AT_ONCE]:
                self._codec.param_request_read_send(system, component, b"", index)

    def _pursue(self, order: Order) -> None:
        order.given = self.now if math.isnan(order.given) else order.given
        name = self.view.wire_name(order.parameter) if order.parameter else None
        if order.parameter and not name and self.view.has_all_parameters:
            self._close(order, unknown("parameter", order.parameter, self.view.parameters))
        elif self.now - order.given > self.timeout:
            # An order whose answers were all lost may still have been carried out.
            cause = "no answer, so it may or may not hold" if order.sent > -math.inf else "not sent"
            self._close(order, f"{cause}{'' if self.kite else ': no kite was heard'}{self.hint}")
        elif self.kite and self.now - order.sent >= _RETRY and (name or order.command):
            if name:
                kind = mavlink.MAV_PARAM_TYPE_REAL32
                self._codec.param_set_send(*self.kite, name.encode(), order.value, kind)
            else:
                self._codec.send(order.as_command(*self.kite))
            order.sent = self.now

    def _take(self, message: Any) -> None:
        kind = message.get_type()
        if kind == "BAD_DATA":
            self._is_refusing_unsigned |= message.reason == "Invalid signature"
            return
        if kind.startswith("UNKNOWN"):  # pymavlink checks neither its sum nor its signature.
            return
        source = message.get_srcSystem(), message.get_srcComponent()
        is_kite = kind == "HEARTBEAT" and message.type == mavlink.MAV_TYPE_KITE
        if is_kite and not self.kite and self._system in (None, source[0]):
            self.kite = source
        if source != self.kite:
            return
        self.heard = self.now
        self._kite_signs = bool(message.get_header().incompat_flags & mavlink.MAVLINK_IFLAG_SIGNED)
        self.view.take(message)
        for order in [each for each in self._open if each.sent > -math.inf]:
            if outcome := self._outcome(order, kind, message):
                self._close(order, outcome)

    def _outcome(self, order: Order, kind: str, message: Any) -> str:
        """Empty unless this message answers that order."""
        if order.command:
            is_ours = kind == "COMMAND_ACK" and (
                (message.command, message.result_param2) == (order.command, order.choice)
                and (message.target_system, message.target_component) == (_SYSTEM, _COMPONENT)
            )
            return _OUTCOMES.get(message.result, f"refused: {message.result}") if is_ours else ""
        name = self.view.wire_name(order.parameter)
        # Another value proves no refusal, since it may be from a list that was under way.
        if kind == "PARAM_VALUE" and (message.param_id, message.param_value) == (name, order.value):
            return "accepted"
        if kind == "STATUSTEXT" and message.text.startswith(f"{name}{link.REFUSED}"):
            return printable(message.text.removeprefix(f"{name} "))
        return ""

    def _close(self, order: Order, outcome: str) -> None:
        self._open.remove(order)
        order.outcome, order.took = outcome, self.now - order.given
        self.tell("/orders", {"order": order.text, "outcome": outcome, "took": order.took})

    def tell(self, topic: str, news: dict[str, Any]) -> None:
        for listener in self.listeners:
            listener(topic, news)
