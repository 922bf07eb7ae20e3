"""A build's C calls, made on a board in place of this machine."""

import functools
from typing import Any

import numpy as np

from kitegen.bindings.library import Library
from kitegen.contract import packing
from kitegen.contract.loop import Message
from kitegen.errors import InputError
from kitegen.sim.board import Board, box_define
from kitegen.sim.board_line import BoardError

_NUMBER = packing.layout("I")


class BoardCalls(Library):
    """Stands in for the simulator's library, whose plants still run here.

    The controller that the calls are given never steps. It only holds a copy of the board's path,
    so that the same C can draw that here.
    """

    def __init__(self, library: Library, board: Board, black_box: bytearray | None = None) -> None:
        self.ffi, self.build_id = library.ffi, library.build_id
        self._here, self._board, self._prefix = library, board, library._prefix
        if board.manifest.build_id != library.build_id:
            raise InputError(f"{board.name} runs {board.folder}, which is another build")
        for struct, size in board.sizes.items():
            self._require_size(f"{self._prefix}{struct}", size, self._size_of(struct))
        self._parameters = library.new("parameters *")
        self._has_states = board.manifest.problem.is_general
        self._has_path = False
        self._failure: BaseException | None = None
        self._needs_box = black_box is not None
        board.recorded = bytearray() if black_box is None else black_box
        board.step_ticks.clear()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("sim_") or name in ("free", "default_parameters"):
            return getattr(self._here, name)
        raise InputError(f"{self._prefix}{name} cannot be called on a board in the loop")

    def init(self, controller: Any) -> int:
        self._here.init(controller)
        known = len(self._board.recorded)
        status = self._change(Message.INIT)
        if self._needs_box and len(self._board.recorded) == known:
            raise BoardError(
                f"{self._board.name} keeps no black box: make its firmware afresh, with "
                f"CPPFLAGS=-D{box_define(self._board.manifest)}"
            )
        return status

    def constant(self, name: str) -> int:
        return self._here.constant(name)

    def save(self, controller: Any, saved: Any) -> int:
        return self._ask(Message.SAVE, b"", [saved])

    def restore(self, controller: Any, saved: bytes, size: int, elapsed: float) -> int:
        return self._change(Message.RESTORE, self._bytes(self.new("real *", elapsed)) + saved)

    def reset(self, controller: Any, parameters: Any, adapt: bool) -> int:
        return self._change(Message.RESET, self._bytes(parameters) + bytes([adapt]))

    def set_parameters(self, controller: Any, parameters: Any) -> int:
        return self._change(Message.SET_PARAMETERS, self._bytes(parameters))

    def post_parameters(self, controller: Any, parameters: Any) -> int:
        return self._change(Message.POST_PARAMETERS, self._bytes(parameters))

    def set_mode(self, controller: Any, mode: int) -> int:
        return self._change(Message.SET_MODE, bytes([mode]))

    def set_winch(self, controller: Any, is_enabled: bool) -> int:
        return self._change(Message.SET_WINCH, bytes([is_enabled]))

    def get_parameters(self, controller: Any) -> Any:
        return self._here.new("parameters *", self._parameters[0])

    def get_path(self, controller: Any, points: Any, capacity: int) -> int:
        if not self._has_path:
            self._copy_path(controller)
            self._has_path = True
        return self._here.get_path(controller, points, capacity)

    def sim_run(self, flight: Any, controller: Any, end: int) -> None:
        def stop(kind: object, error: BaseException, traceback: object) -> None:
            self._failure = error  # It cannot pass through the C, which returns on a false.

        step = functools.partial(self._step, flight)
        callback = self.ffi.callback(self.ffi.typeof(flight.step_on_board), step, False, stop)
        flight.step_on_board = callback
        self._here.sim_run(flight, controller, end)
        if isinstance(self._failure, BoardError):
            raise BoardError(f"after {flight.flown * flight.sample_time:g} s, {self._failure}")
        if self._failure:
            raise self._failure

    def _step(self, flight: Any, given: Any, output: Any) -> bool:
        sample = flight.flown
        results = [output, self._parameters]
        if self._has_states:
            results.append(self.ffi.cast(f"{self._prefix}states *", flight.estimates) + sample)
        self._board.step_ticks.append(self._ask(Message.STEP, self._bytes(given), results))
        flight.parameters[sample] = self._parameters[0]
        if sample % flight.plan_interval == 0:
            self._note_plan(flight.plans, sample // flight.plan_interval)
        return True

    def _note_plan(self, plans: Any, index: int) -> None:
        if answer := self._board.ask(Message.GET_PLAN):
            plan = self._here.new("plan *")
            self._fill([plan], answer, Message.GET_PLAN)
            angles = np.ravel([(state[0], state[1]) for state in plan.states]).tolist()
            plans[index * len(angles) : (index + 1) * len(angles)] = angles

    def _copy_path(self, controller: Any) -> None:
        rest = self._board.ask(Message.GET_PATH)
        while rest:
            name, _, rest = rest.partition(b"\0")
            members = name.decode("ascii", "replace").split(".")
            member = self.ffi.buffer(self.ffi.addressof(controller[0], *members))
            (size,), rest = _NUMBER.unpack_from(rest), rest[_NUMBER.size :]
            self._require_size(f"the controller's {members[-1]}", size, len(member))
            member[:], rest = rest[:size], rest[size:]

    def _change(self, kind: Message, content: bytes = b"") -> int:
        return self._ask(kind, content, [self._parameters])

    def _ask(self, kind: Message, content: bytes, results: list[Any]) -> int:
        """Returns the number that the answer begins with, and fills the structs that follow it."""
        self._has_path = False
        answer, number = self._board.ask(kind, content), self.ffi.new("uint32_t *")
        self._fill([number, *results], answer, kind)
        return number[0]

    def _fill(self, structs: list[Any], answer: bytes, kind: Message) -> None:
        buffers = [self.ffi.buffer(struct) for struct in structs]
        self._require_size(f"the answer to {kind.name}", len(answer), sum(map(len, buffers)))
        for buffer in buffers:
            buffer[:], answer = answer[: len(buffer)], answer[len(buffer) :]

    def _bytes(self, struct: Any) -> bytes:
        return self.ffi.buffer(struct)[:]

    def _size_of(self, struct: str) -> int:
        return self.ffi.sizeof(self._prefix + struct)

    def _require_size(self, what: str, there: int, here: int) -> None:
        if there != here:
            raise BoardError(
                f"on {self._board.name}, {what} takes {there} bytes, and here {here}: compile it "
                "from the same header, with no option that packs structs"
            )
