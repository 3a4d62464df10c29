"""How long a dry run over 1,400 raw scans takes: `python benchmarks/planning.py`."""

import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for subject, session in product(range(350), range(4)):
            func = Path(folder, f"bids/sub-{subject}/ses-{session}/func")
            func.mkdir(parents=True)
            for ending in ("nii.gz", "json"):
                (func / f"sub-{subject}_ses-{session}_task-rest_bold.{ending}").touch()
        Path(folder, "bids/participants.tsv").touch()
        snakefile, start = Path(__file__).resolve().parents[1] / "Snakefile", time.monotonic()
        arguments = ["-s", str(snakefile), "--dry-run", "--config", "fmri={scans: {path: bids}}"]
        output = subprocess.check_output(
            [sys.executable, "-m", "snakemake", *arguments], cwd=folder, text=True
        )
        print(
            f"{output.count('rule preprocess:')} scans planned in {time.monotonic() - start:.1f} s"
        )
