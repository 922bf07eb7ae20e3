"""Simulink's structure with time, whose signals go by their labels."""

import collections
import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any

from kitegen.logs.formats.channels import Channel

SIGNALS = re.compile(r"(.+[./])signals(?:\[\d+\])?")  # The name of one signal's struct.
_NO_TITLE = "%<SignalLabel>"  # A scope's default.


def labelled(
    channels: Sequence[Channel], signals: Mapping[str, tuple[str, Mapping[str, Any]]]
) -> tuple[list[Channel], dict[str, str]]:
    """The channels with `scope.signals[0].values` as `scope.theta`, and each former name's new one.

    `signals` has, by the name of a signal's values, its scope's prefix and its fields of text.
    """
    taken, labels, units = {channel.name for channel in channels}, {}, {}
    for values, (prefix, texts) in signals.items():
        words = (texts.get(field) for field in ("label", "title", "blockName"))
        words = (word for word in words if isinstance(word, str) and word not in ("", _NO_TITLE))
        label = next(words, "").strip("<> ")
        if label and label == str(texts.get("blockName")).strip("<> "):
            label = label.rpartition("/")[2]
        units[values] = texts.get("unit") if isinstance(texts.get("unit"), str) else None
        if label:
            labels[values] = prefix, " ".join(label.split())
    names, counts = {}, collections.Counter(labels.values())
    for values, (prefix, label) in labels.items():
        # Signals that share a label keep their numbers, so that the user has to choose.
        is_shared = counts[prefix, label] > 1
        if (name := (values.removesuffix("values") if is_shared else prefix) + label) not in taken:
            names[values] = name
    renamed, aliases = [], {}
    for channel in channels:
        values = channel.name if channel.name in signals else channel.name.rpartition("[")[0]
        name = names.get(values, values) + channel.name.removeprefix(values)
        renamed.append(
            dataclasses.replace(channel, name=name, unit=units.get(values) or channel.unit)
        )
        aliases[channel.name] = name
    return renamed, aliases
