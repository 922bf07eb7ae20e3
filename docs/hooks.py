"""What MkDocs does for this manual beyond its plugins. mkdocs.yml names this file."""

import json
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.pages import Page

from kitegen.contract import manual

_FETCHED = re.compile(r'<(?:script|img|link|iframe)\b[^>]*\b(?:src|href)="((?:https?:)?//[^"]*)')


def on_page_markdown(markdown: str, **_: Any) -> str:
    return manual.with_constants(markdown)


def on_post_page(html: str, page: Page, **_: Any) -> None:
    if fetched := _FETCHED.search(html):
        raise PluginError(f"{page.file.src_uri} would fetch {fetched[1]} when it is viewed")


def on_post_build(config: MkDocsConfig) -> None:
    """Let the search run from files on disk, where a browser refuses a worker's file.

    The theme would fetch a shim for that, unless `extra.polyfills` names one.
    """
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.js")
    source = json.dumps(worker.read_text(encoding="utf-8"))
    (site / config.extra["polyfills"][0]).write_text(
        'if (location.protocol === "file:") window.Worker = class extends Worker {\n'
        f"  constructor() {{ super(URL.createObjectURL(new Blob([{source}]))); }}\n"
        "};\n",
        encoding="utf-8",
    )
