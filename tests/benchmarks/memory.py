"""Peak memory of a whole run on a national year of made-up hours, against a tenth of it.

Linux only. It needs about 6 GB in the temporary folder.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

STACKS = (462, 4622)
WRITE_INPUTS = (
    "import sys, pathlib; from stackledger.demo import write_inputs;"
    "write_inputs(pathlib.Path(sys.argv[1]), int(sys.argv[2]))"
)


def measure(stacks):
    with tempfile.TemporaryDirectory() as folder:
        inputs, warehouse = Path(folder, "inputs"), Path(folder, "warehouse")
        # A child's peak includes its parent's size, so this process must stay small.
        subprocess.run([sys.executable, "-c", WRITE_INPUTS, inputs, str(stacks)], check=True)
        started = time.perf_counter()
        command = [sys.executable, "-m", "stackledger", "run", inputs, "-w", warehouse]
        run = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(run.pid, 0)
        if status:
            sys.exit("the run failed")
        return usage.ru_maxrss / 1024, time.perf_counter() - started


if __name__ == "__main__":
    small, large = results = [measure(stacks) for stacks in STACKS]
    for stacks, (mebibytes, seconds) in zip(STACKS, results, strict=True):
        print(f"{stacks * 8760:>11,} hours: {mebibytes:4.0f} MiB, {seconds:3.0f} s")
    print(f"ratio: {large[0] / small[0]:.2f} in memory, {large[1] / small[1]:.1f} in time")
