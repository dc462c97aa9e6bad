"""The memory that many operating conditions take on a national grid."""

import json
import tempfile
from pathlib import Path

from benchmarks.large_studies import write_study
from benchmarks.measure import command, row, table


def main():
    table("1,354 buses, a given plan and its adequacy", "model", "conditions", "years carried", "seconds", "peak MB")
    with tempfile.TemporaryDirectory() as folder:
        path = write_study(1354, Path(folder))
        study = json.loads(path.read_text())
        for evaluator in ("dc_flow", "dc_opf"):
            for count in (1, 100):
                # At half of the case's load, the network lasts for decades, and each of those years is solved.
                scales = [0.5 - 0.05 * step / count for step in range(count)]
                conditions = [{"name": f"c{scale}", "hours": 8760 / count, "load_scale": scale} for scale in scales]
                growth = study["growth"] | {"load_rate": 0.015, "conditions": conditions}
                path.write_text(json.dumps(study | {"growth": growth, "evaluator": evaluator, "plan": []}))
                run = command("run", path, "--no-report", "--jobs", 1)
                years = run.cases[0]["metrics"]["adequacy_years"]
                row(f"`{evaluator}`", count, years, f"{run.seconds:.0f}", f"{run.gigabytes * 1e3:.0f}")
