"""The blocks that `verify` calls through a build's probe.

Old build folders hold these numbers, and their manifests the names. A new block goes at the end.
"""

import enum


class Block(enum.IntEnum):
    meaning: str

    def __new__(cls, number: int, meaning: str = "") -> "Block":
        block = int.__new__(cls, number)
        block._value_, block.meaning = number, meaning
        return block

    START = 0, "Init, and the default parameters."
    FINISH = 1, "Free."
    WEIGHTS = 2, "The tables of weights and bounds."
    MODEL = 3, "The values of the model's functions."
    JACOBIANS = 4, "The derivatives of the model's functions."
    TUNING = 5, "The tracker's gain and the rate limit."
    RESET = 6, "The call `reset`."
    SET_PARAMETERS = 7, "The call `set_parameters`."
    PATH = 8, "Points of the planned path."
    NEAREST = 9, "The search for the nearest path point."
    PREDICTOR = 10, "The prediction over the delay."
    TRACKER = 11, "The inner loop."
    GUIDANCE = 12, "One cold solve."
    STEP = 13, "One step of a flight."
    FORECAST = 14, "The call `forecast`."
    POST_PARAMETERS = 15, "The call `post_parameters`."
    UNREADY = 16, "Every call before init and after free."
    MODES = 17, "Every transition from one state."
    SCREEN = 18, "The screening of readings, over a stretch of samples."
    MONITOR = 19, "The monitor, over a stretch of samples."
    STALL = 20, "The stall warning, over a stretch of samples."
    OPTIMALITY = 21, "The KKT conditions of the last solve."
    CLOSURE = 22, "Whether the path returns to its start."
    CLOSED_LOOP = 23, "A flight in which the C steers the spec's own model."
    ARITHMETIC = 24, "The sine, the cosine and linear systems."
    STALE_PATH = 25, "Steps until planning has failed too often."
    WISH = 26, "The figure that the spec requests."
    PLAN = 27, "The call `get_plan`."
    SET_SETTINGS = 28, "The call `set_parameters`, with the estimates kept."
    SET_MODE = 29, "The call `set_mode`."
    ORDERS = 30, "Orders, guards and parking, over a stretch of samples."
    WINCH = 31, "The pumping cycle, the winch and their monitors, over a stretch of samples."
    VANE = 32, "The search for the wind's direction while parked."
    SOLVER_STEPS = 33, "The standalone solver's gradient, Newton step and line search."
    WORK = 34, "The accounts of a step's work."
    SURVEY = 35, "The monitor's inputs."
    IDENTIFIER = 36, "The fits of the paper's scheme."
    SET_WINCH = 37, "The call `set_winch`."
    SIGNALS = 38, "The screening and smoothing of the spec's signals, over a stretch of samples."
    FILTER = 39, "The steering scheme's filter, over a stretch of samples."
    INPUTS = 40, "The queues and limits of the further inputs, over a stretch of samples."
    MEASUREMENTS = 41, "The screening and judging of measurements, over a stretch of samples."
    REEL = 42, "Whether a line whose length is a state follows, over a stretch of samples."
    WINCH_MONITOR = 43, "The monitor of a planned winch, over a stretch of samples."
    PATH_CHOICE = 44, "The choice among several stored paths, over a stretch of samples."
    RESTORE = 45, "The calls `save` and `restore`, and what `restore` refuses."
