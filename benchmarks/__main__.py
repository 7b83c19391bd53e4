"""Run the timing benchmarks, or those named: `python benchmarks mapping kriging`.

Each prints Markdown tables. They need Linux, an idle machine and about 15 GB of free disk.
"""

import subprocess
import sys

from harness import HERE, machine

TIMED = (
    "mapping",
    "families",
    "cluster",
    "kriging",
    "networks",
    "waits",
    "kernels",
    "spi",
    "reading",
)

if __name__ == "__main__":
    print(machine())
    for name in sys.argv[1:] or TIMED:
        print(f"\n## {name}", flush=True)
        subprocess.run([sys.executable, HERE / f"{name}.py"], check=True)
