"""The flight in a terminal. What came over the link is shown as `Text`, and so is never markup."""

import math
import time
from typing import Any, ClassVar

from pymavlink.dialects.v20 import common as mavlink
from rich.text import Text
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Input, RichLog, Static

from kitegen.contract.status import Status
from kitegen.errors import InputError
from kitegen.ground import sky
from kitegen.ground.orders import WORDS, parse_order
from kitegen.ground.session import POLL_INTERVAL, Session, line_for
from kitegen.ground.view import FLIGHT

_REDRAW_INTERVAL = 0.25  # s
_STALE = 1.5  # s of silence, after which the numbers must not pass for the present.
_QUIET = 60.0  # s, for which a harmless status that comes and goes is not told again.
_UNITS = dict(FLIGHT.values())


class GroundScreen(App[None]):
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", priority=True)]
    CSS = """
        #banner { height: 1; }
        Horizontal { height: 2fr; }
        #sky { width: 1fr; height: 100%; }
        VerticalScroll { width: 30; scrollbar-size-vertical: 1; }
        RichLog { height: 1fr; overflow-y: auto; }
        #outcome { height: 1; }
        #sky, VerticalScroll, RichLog { border: round $primary; }
    """

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._station = session, session.station
        self._banner, self._sky = Static(id="banner"), Static(id="sky")
        self._values, self._parameters = Static(id="values"), Static(id="parameters")
        self._outcome = Static(id="outcome")  # Of the last order, so that it cannot scroll away.
        self._texts = RichLog(max_lines=1000, wrap=True, min_width=20)
        self._told: dict[str, float] = {}  # When each harmless status was last written.

    def compose(self) -> ComposeResult:
        yield self._banner
        with Horizontal():
            yield self._sky
            with VerticalScroll() as numbers:
                numbers.border_title = "Flight and parameters"
                yield self._values
                yield self._parameters
        yield self._texts
        yield self._outcome
        yield Input(placeholder=f"{', '.join(WORDS)} or NAME=VALUE, then Enter. Ctrl+C quits.")

    def on_mount(self) -> None:
        self._station.listeners.append(self._note)
        self.set_interval(POLL_INTERVAL, self._session.poll)
        self.set_interval(_REDRAW_INTERVAL, self.redraw)

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            if event.value.strip():
                self._station.give(order := parse_order(event.value))
                self._outcome.update(Text(f" {order.text}: waiting for an answer", "yellow"))
        except InputError as error:
            self._write(str(error), "red")
            self._outcome.update(Text(f" {error}", "red"))
        event.input.clear()

    def redraw(self) -> None:
        view = self._station.view
        self._banner.update(self._summary())
        size, heading = self._sky.content_size, view.values.get("heading", math.nan)
        rows = sky.draw(view.track, heading, size.width, size.height)
        self._sky.update(Text("\n".join(rows), no_wrap=True))
        if view.track:
            middle = math.degrees(sky.middle_of(view.track))
            self._sky.border_title = f"Elevation 0° to 90°, azimuth {middle:.0f}° ± 90°"
        values = (f"{n:<13}{x:>9.5g} {_UNITS.get(n, '')}\n" for n, x in view.values.items())
        self._values.update(Text("".join(values), "bold"))
        parameters = (f"{name:<16}{value:>11.5g}" for name, value in view.parameters.items())
        self._parameters.update(Text("\n".join(parameters)))

    def _summary(self) -> Text:
        station, view = self._station, self._station.view
        if not station.kite:
            return Text(f" Waiting for a kite on {self._session.address}{station.hint}", "yellow")
        if station.silence > _STALE:
            return Text(f" NO SIGNAL for {station.silence:.0f} s ", "bold white on red")
        return Text.assemble(
            (f" {view.mode.upper()} ", "bold reverse"),
            (" ok ", "black on green") if view.ok else (" FAULT ", "bold white on red"),
            (" REC ", "bold red") if self._session.recording else "",
            f" {' '.join(view.status_names)}",
        )

    def _note(self, topic: str, news: dict[str, Any]) -> None:
        if line := line_for(topic, news):
            if topic == "/orders":
                style = "green" if news["outcome"] == "accepted" else "bold red"
                self._outcome.update(Text(f" {line}", style))
            else:
                style = "red" if news["severity"] <= mavlink.MAV_SEVERITY_WARNING else ""
            if style or not self._is_stale_news(line):
                self._write(line, style)

    def _is_stale_news(self, text: str) -> bool:
        now = self._station.now
        if now - self._told.get(text, -math.inf) < _QUIET:
            return True
        if text in Status.__members__:
            self._told[text] = now
        return False

    def _write(self, line: str, style: str) -> None:
        self._texts.write(Text.assemble((time.strftime("%H:%M:%S "), "dim"), (line, style)))
