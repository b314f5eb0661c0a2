"""Times a study with no options, to PDF, against five minutes: python -m benchmarks.study SUBMISSION"""

import argparse
import resource
import sys
import tempfile
from pathlib import Path

from benchmarks.whole_runs import run

TARGET_SECONDS = 300


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("submission", type=Path, help="the target is set for LendingClub on two idle cores")
    parser.add_argument("--out", type=Path, help="keep the study in this folder")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        timing = run("study", arguments.submission, "--out", arguments.out or Path(scratch) / "study")
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    met = timing.seconds <= TARGET_SECONDS
    print(
        f"{timing.seconds:.0f} s against a target of {TARGET_SECONDS} s: {'met' if met else 'missed'}. "
        f"{usage.ru_utime + usage.ru_stime:.0f} s of CPU, and {timing.gigabytes:.2f} GB in the largest process."
    )
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()
