"""Our C is written with the prefix `kg`, which a build replaces by the controller's name."""

import re

_PREFIX = re.compile(r"(?<![A-Za-z0-9])(kg(?=_|\.[ch]\b)|KG(?=_))")


def prefixed(text: str, name: str) -> str:
    """Only for our own text: it would change a user's too."""
    return _PREFIX.sub(lambda found: name if found[0] == "kg" else name.upper(), text)
