"""What closing every quarter adds to a workspace of the synthetic system.

python benchmarks/closing.py [--banks N] [--quarters N]
"""

import argparse
import tempfile
import time
from pathlib import Path

import jamin
from jamin.synthetic.filings import as_files, synthetic_inputs


def megabytes(workspace: Path) -> dict[str, float]:
    return {
        part.name: sum(p.stat().st_size for p in (part, *part.rglob("*")) if p.is_file()) / 1e6
        for part in sorted(workspace.iterdir())
    }


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--banks", type=int, default=1700)
    parser.add_argument("--quarters", type=int, default=48)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        inbox = jamin.init(workspace := Path(temporary))
        for name, text in as_files(synthetic_inputs(args.banks, args.quarters)).items():
            (inbox / f"{name}.csv").write_text(text)
        began = time.perf_counter()
        periods = jamin.backfill(workspace).periods
        before, backfilled = megabytes(workspace), time.perf_counter()
        for period in periods:
            jamin.close(workspace, period)
        after, closed = megabytes(workspace), time.perf_counter()
        agree = [jamin.verify(workspace, period).agrees for period in (periods[0], periods[-1])]
    for name, size in after.items():
        print(f"{name:<20}{before.get(name, 0):8.1f} MB{size:8.1f} MB")
    for label, left_out in {"all": (), "what a backup holds": ("output", ".jamin")}.items():
        old, new = (
            sum(mb for name, mb in s.items() if name not in left_out) for s in (before, after)
        )
        print(f"{label:<20}{old:8.1f} MB{new:8.1f} MB  {new / old:.2f} times")
    ratio = (closed - backfilled) / (backfilled - began)
    print(f"Closing {len(periods)} quarters took {ratio:.2f} times as long as their backfill.")
    print(f"The first and the last agree: {agree}")


if __name__ == "__main__":
    main()
