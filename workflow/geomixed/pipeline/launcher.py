"""The `geomixed` command."""

import argparse
import os
import re
import sys
from pathlib import Path

from geomixed._version import __version__
from geomixed.notes import InputError
from geomixed.own.example import example_files
from geomixed.own.real_examples import EXAMPLES, real_example_files
from geomixed.pipeline.config_files import merged_files
from geomixed.pipeline.jobs import PROBLEM
from geomixed.pipeline.progress import run_quietly
from geomixed.storage import write_text

FULL_OUTPUT = "--full-output"
# Snakemake's flags that are about its own output, and those that say how many cores to use.
ABOUT_OUTPUT = re.compile(r"--(verbose|debug.*|printshellcmds|quiet|logger|show-failed-logs)|-[pq]")
ABOUT_CORES = re.compile(r"--(cores|jobs|executor|(workflow-)?profile)(=.*)?|-[cje].*")
_PROJECT_SNAKEFILE = """\
# Lets plain `snakemake` find the workflow here. `geomixed run` does not need this file.

import os
import sys

# Your own .py files must not hide Python's modules.
sys.path.sort(key=lambda entry: os.path.abspath(entry) == str(workflow.basedir))

from geomixed.pipeline.launcher import workflow_root

include: workflow_root() / "Snakefile"
"""


def workflow_root() -> Path:
    """Where the Snakefile is: inside the installed package, or at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "shipped" if (package / "shipped").is_dir() else package.parents[1]


def init(folder: Path, example: str | None = None, table: str = "", samples: str = "") -> None:
    if samples and not table:
        raise InputError("--samples needs the table whose samples it describes. Add --from FILE.")
    shipped = workflow_root() / "config"
    files = {"config/defaults.yaml": (shipped / "config.yaml").read_text("utf-8")}
    for name in ("README.md", "adni.yaml", "as_published.yaml"):
        files[f"config/{name}"] = (shipped / name).read_text("utf-8")
    _refuse_to_overwrite(folder, ["config/config.yaml", *files])  # before any download
    if table:
        from geomixed.own._draft import drafted_config  # `run` need not wait for it

        files["config/config.yaml"] = drafted_config(table, samples, folder)
    else:
        files |= real_example_files(example, folder / "resources") if example else example_files()
    _refuse_to_overwrite(folder, list(files))
    if not any((folder / name).exists() for name in ("Snakefile", "workflow/Snakefile")):
        files["Snakefile"] = _PROJECT_SNAKEFILE
    for name, text in files.items():
        write_text(folder / name, text)
    if table:
        config = (folder / "config/config.yaml").resolve()
        print(f"Wrote {config}. Read its guesses. Next, in {folder.resolve()}: geomixed check")
    else:
        print(f"Wrote config/ and example/ in {folder.resolve()}. Next, there: geomixed run")


def run(arguments: list[str]) -> None:
    command = snakemake_command([word for word in arguments if word != FULL_OUTPUT])
    if FULL_OUTPUT in arguments or any(map(ABOUT_OUTPUT.fullmatch, arguments)):
        os.execv(sys.executable, command)
    parser = argparse.ArgumentParser(prog="geomixed run", add_help=False, allow_abbrev=False)
    parser.add_argument("--directory", "-d", type=Path, default=Path())
    parser.add_argument("--configfile", "--configfiles", nargs="+", type=Path, default=[])
    given = parser.parse_known_args(arguments)[0]
    # Of a file that is not valid YAML, Snakemake names neither the file nor the line.
    paths = _config_files(given.directory, given.configfile)
    merged_files([path for path in paths if path.suffix in (".yaml", ".yml")])
    sys.exit(run_quietly(command, given.directory / "results"))


def snakemake_command(arguments: list[str]) -> list[str]:
    root = workflow_root()
    # The shipped profile can be named without knowing where the package lies.
    arguments = [
        str(root / "workflow/profiles/slurm")
        if (before, word) == ("--profile", "slurm") and not Path(word).exists()
        else word
        for before, word in zip(["", *arguments], arguments, strict=False)
    ]
    if not (any(map(ABOUT_CORES.fullmatch, arguments)) or os.getenv("SNAKEMAKE_PROFILE")):
        arguments = ["--cores", "all", *arguments]
    ours = ["--snakefile", str(root / "Snakefile"), "--rerun-incomplete"]
    # Without -P, a user's random.py in the folder would be taken for Python's.
    return [sys.executable, "-P", "-m", "snakemake", *ours, *arguments]


def check(configfiles: list[Path]) -> None:
    # `run` need not wait for these.
    from geomixed.pipeline.preview import preview
    from geomixed.pipeline.settings import read_config

    for line in preview(read_config(merged_files(_config_files(Path(), configfiles)))):
        print(line, flush=True)


def _power(given: argparse.Namespace) -> None:
    from geomixed.pipeline._power_command import answer
    from geomixed.pipeline.settings import read_config
    from geomixed.settings import _Power

    config = read_config(merged_files(_config_files(Path(), given.configfile)))
    sizes = tuple(given.subjects), given.effect, given.distance
    answer(config, _Power(given.study, given.term, *sizes, given.simulations))


def main() -> None:
    try:
        if sys.argv[1:2] == ["run"]:
            return run(sys.argv[2:])
        parser = _parser()
        given = parser.parse_args()
        if given.command == "init":
            init(given.folder, given.example, given.table, given.samples)
        elif given.command == "check":
            check(given.configfile)
        elif given.command == "power":
            _power(given)
        else:
            parser.print_help()
    except InputError as error:
        sys.exit(PROBLEM + str(error))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="geomixed")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    about = "write a commented config, for an example or for your table"
    starting = commands.add_parser("init", help=about, description=about)
    starting.add_argument("folder", nargs="?", type=Path, default=Path(), help="by default, here")
    data = starting.add_mutually_exclusive_group()
    data.add_argument(
        "--example",
        choices=list(EXAMPLES),
        help="real data, from a 50 MB download, in place of a small synthetic trial",
    )
    data.add_argument(
        "--from",
        dest="table",
        default="",
        metavar="FILE",
        help="guess the settings from your table, or from a pattern of files",
    )
    starting.add_argument(
        "--samples", default="", metavar="SHEET", help="the sample sheet of a feature table"
    )
    about = "read the config and the tables, and say what would be fitted and left out"
    checking = commands.add_parser("check", help=about, description=about)
    checking.add_argument("--configfile", nargs="+", type=Path, default=[], metavar="FILE")
    about = "take a study as a pilot, and give the power of a term's test in larger ones"
    ask = commands.add_parser("power", help=about, description=about).add_argument
    ask("term", help="of the formula, such as arm:time")
    ask("--study", default="", help="the pilot; by default the config's only own study")
    numbers = "in all groups together; by default 1 to 4 times the pilot's"
    ask("--subjects", nargs="+", type=int, default=[], metavar="N", help=numbers)
    ask("--effect", type=float, default=1.0, help="a multiple of the pilot's corrected effect")
    ask("--distance", type=float, help="the effect's length, in place of the pilot's")
    ask("--simulations", type=int, default=400, help="studies of each size; by default 400")
    ask("--configfile", nargs="+", type=Path, default=[], metavar="FILE")
    commands.add_parser(
        "run",
        help=f"run the workflow here, on all cores; {FULL_OUTPUT} shows Snakemake's output, and "
        "other arguments go to Snakemake, e.g. --cores 2",
    )
    return parser


def _config_files(folder: Path, given: list[Path]) -> list[Path]:
    """The defaults, the project's own, and those given: the order of the Snakefile."""
    own = folder / "config/config.yaml"
    return [workflow_root() / "config/config.yaml", *[own] * own.exists(), *given]


def _refuse_to_overwrite(folder: Path, names: list[str]) -> None:
    if taken := [name for name in names if (folder / name).exists()]:
        sys.exit(f"{folder / taken[0]} exists already, so nothing was written. Use a new folder.")


if __name__ == "__main__":
    main()
