"""The two loops: the plan, and the tracker that follows it."""

from kitegen.moved import forwarder

__getattr__ = forwarder(__name__)  # An earlier release had a module of this name.
