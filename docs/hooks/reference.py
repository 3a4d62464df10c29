"""On the site, each name in the tables of docs/api.md leads to its docstring, below the table."""

import re

from mkdocs.structure.pages import Page

NAMES_IN_A_ROW = re.compile(r"^\|.*?\|", re.MULTILINE)
NAME = re.compile(r"`(.*?)`")


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri != "docs/api.md":
        return markdown
    opening, *parts = re.split(r"^## `(.*)`$", markdown, flags=re.MULTILINE)
    return opening + "".join(map(_section, parts[::2], parts[1::2]))


def _section(module: str, text: str) -> str:
    names = [name for cell in NAMES_IN_A_ROW.findall(text) for name in NAME.findall(cell)]
    link = rf"[`\1`][{module}.\1]"
    text = NAMES_IN_A_ROW.sub(lambda cell: NAME.sub(link, cell[0]), text)
    return f"## `{module}`{text}\n" + "".join(_entry(module, name) for name in names)


def _entry(module: str, name: str) -> str:
    return f"::: {module}.{name}\n    options: {{heading: {name}, toc_label: {name}}}\n\n"
