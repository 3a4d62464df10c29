"""The site mirrors the repository, so that one Markdown file reads well in both."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
PAGES = ("README.md", "CONTRIBUTING.md", "config/README.md", "docs/**/*.md")


class Listing(File):
    """A source file that a page links to, shown as a page of code."""

    def is_documentation_page(self) -> bool:
        return True


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = sorted(page for pattern in PAGES for page in ROOT.glob(pattern))
    linked = {path for page in pages for path in _linked_files(page)} - set(pages)
    of_theme = [file for file in files if file.src_dir != config.docs_dir or file.is_css()]
    return Files(of_theme + [_file(path, config) for path in [*pages, *sorted(linked)]])


def _linked_files(page: Path) -> list[Path]:
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    paths = [Path(os.path.normpath(page.parent / target)) for target in targets]
    return [path for path in paths if path.is_file()]


def _file(path: Path, config: MkDocsConfig) -> File:
    place = path.relative_to(ROOT).as_posix(), str(ROOT), config.site_dir, config.use_directory_urls
    if path.suffix in (".md", ".png"):
        return File(*place)
    return Listing(*place, inclusion=InclusionLevel.NOT_IN_NAV)


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if isinstance(page.file, Listing):
        name = Path(page.file.src_uri)
        page.title = name.as_posix()
        return f"# `{page.title}`\n\n````{name.suffix[1:]}\n{markdown}\n````\n"
    # A fence may name its file, as in ```csv people.csv.
    markdown = re.sub(r"^(```\w+) (\S+)$", r'\1 title="\2"', markdown, flags=re.MULTILINE)
    # In a table, GitHub wants the bar of `(1 | site)` escaped. Here the backslash would show.
    return re.sub(r"`[^`\n]+`", lambda code: code[0].replace(r"\|", "|"), markdown)
