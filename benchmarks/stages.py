"""CPU time and memory of each rule in a finished run: `python benchmarks/stages.py`."""

import re
from pathlib import Path

import pandas as pd

if __name__ == "__main__":
    logs = Path("results/logs")
    jobs = [
        (log.relative_to(logs).parts[0].removesuffix(".log"), float(found[1]), float(found[2]))
        for log in logs.rglob("*.log")
        if (found := re.search(r"([\d.]+) CPU s.* (\d+) MB", log.read_text()))
    ]
    rules = pd.DataFrame(jobs, columns=["rule", "seconds", "MB"]).groupby("rule")
    table = rules.agg(
        jobs=("seconds", "size"),
        total=("seconds", "sum"),
        longest=("seconds", "max"),
        MB=("MB", "max"),
    )
    print(table.sort_values("total", ascending=False).to_string())
