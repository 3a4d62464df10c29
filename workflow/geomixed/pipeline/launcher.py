"""The `geomixed` command."""

import os
import sys
from pathlib import Path

from geomixed.own.example import example_files
from geomixed.storage import write_text

USAGE = """\
usage: geomixed init [FOLDER]   write a commented config and a small synthetic example
       geomixed run ARGS...     run the workflow here; ARGS go to Snakemake, e.g. --cores 2"""


def workflow_root() -> Path:
    """Where the Snakefile is: inside the installed package, or at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "shipped" if (package / "shipped").is_dir() else package.parents[1]


def init(folder: Path) -> None:
    files, shipped = example_files(), workflow_root() / "config"
    files["config/defaults.yaml"] = (shipped / "config.yaml").read_text("utf-8")
    for name in ("README.md", "adni.yaml", "as_published.yaml"):
        files[f"config/{name}"] = (shipped / name).read_text("utf-8")
    if taken := [name for name in files if (folder / name).exists()]:
        sys.exit(f"{folder / taken[0]} exists already, so nothing was written. Use a new folder.")
    for name, text in files.items():
        write_text(folder / name, text)
    print(f"Wrote config/ and example/ in {folder.resolve()}. Next, there: geomixed run --cores 2")


def run(arguments: list[str]) -> None:
    root = workflow_root()
    # The shipped profile can be named without knowing where the package lies.
    arguments = [
        str(root / "workflow/profiles/slurm")
        if (before, word) == ("--profile", "slurm") and not Path(word).exists()
        else word
        for before, word in zip(["", *arguments], arguments, strict=False)
    ]
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--snakefile",
        str(root / "Snakefile"),
        *arguments,
    ]
    os.execv(sys.executable, command)


def main() -> None:
    match sys.argv[1:]:
        case ["run", *arguments]:
            run(arguments)
        case ["init"]:
            init(Path())
        case ["init", folder] if not folder.startswith("-"):
            init(Path(folder))
        case [] | ["-h" | "--help"] | ["init", "-h" | "--help"]:
            print(USAGE)
        case _:
            sys.exit(USAGE)
