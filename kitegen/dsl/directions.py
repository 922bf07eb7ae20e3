"""Wraps a spec's uses of directions, and names the line of one that cannot be wrapped."""

from kitegen.dsl.controller import Controller
from kitegen.dsl.rows import terms_of
from kitegen.errors import SpecError
from kitegen.ir import directions
from kitegen.ir.problem import Problem


def with_directions_wrapped(controller: Controller, problem: Problem) -> Problem:
    try:
        return directions.with_directions_wrapped(problem)
    except directions.NotPeriodicError as error:
        raise _at_its_line(controller, error) from None


def _at_its_line(controller: Controller, error: directions.NotPeriodicError) -> SpecError:
    (part, key), (costs, constraints) = error.place, terms_of(controller.guidance)
    if isinstance(key, str):
        if part == "rate":
            rate = controller.model.rates[key]
            return rate.call.error(str(error), "rates", rate.entry)
        if part == "measurement":
            return controller.model.measurements[key].call.error(str(error), "expression")
        if part == "station" and controller.winch:
            return controller.winch.call.error(str(error), key)
        owner = controller.path if part == "figure" else controller.steering
        return owner.call.error(str(error), key)
    if part == "cost" and key >= len(costs):  # The scheme's own costs follow the spec's.
        argument = ("turn_weight", "change_weight")[key - len(costs)]
        return controller.guidance.call.error(error.about(argument), argument)
    term = costs[key] if part == "cost" else constraints[key]
    if part == "margin":
        return term.call.error(error.about(f"the margin of {term.written}"), "margin")
    return term.error(error.about(f"the {part} on {term.written}"))
