"""config/config.yaml, written from the settings' classes. `make defaults` runs this."""

import textwrap
from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any

import yaml

from geomixed.pipeline.settings import Config, as_plain

HEAD = """\
# Every setting, with its default. Put the ones that you change into a file of your own and pass it
# with --configfile. Relative paths start at the working directory.
"""
WIDTH, COMMENT_AT = 100, 32


def defaults_text() -> str:
    return "\n".join([HEAD, *_lines(Config(), "")]) + "\n"


def _lines(settings: Any, indent: str) -> Iterator[str]:
    for each in fields(settings):
        value, meaning = getattr(settings, each.name), each.metadata.get("description", "")
        key = f"{indent}{each.name}:"
        if is_dataclass(value):
            yield from [] if indent else [""]
            yield from _commented(key, meaning, indent)
            yield from _lines(value, indent + "  ")
        elif isinstance(value, tuple) and value and is_dataclass(value[0]):
            yield from _commented(key, meaning, indent)
            yield from (f"{indent}  - {_inline(item)}" for item in as_plain(value))
        else:
            text = textwrap.fill(f"{key} {_inline(value)}", WIDTH, subsequent_indent=indent + "  ")
            yield from _commented(text, meaning, indent)


def _commented(line: str, meaning: str, indent: str) -> list[str]:
    beside = f"{line:<{COMMENT_AT - 2}}  # {meaning}"
    if meaning and len(beside) <= WIDTH:
        return [beside]
    return [*(f"{indent}# {part}" for part in textwrap.wrap(meaning, WIDTH - 8)), line]


def _inline(value: Any) -> str:
    text = yaml.safe_dump([as_plain(value)], default_flow_style=True, sort_keys=False, width=1000)
    return text.strip()[1:-1]


if __name__ == "__main__":
    print(defaults_text(), end="")
