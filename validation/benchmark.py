"""Speed as a ratio to a peer in the same run: one thread each, warm, best of several. Needs `xgbm[peers]`.

python validation/benchmark.py [PART ...]
"""

import argparse
import importlib
import os
import pkgutil
import sys

import benchmarks


def main() -> int:
    known = [module.name for module in pkgutil.iter_modules(benchmarks.__path__)]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(known)}; default: all")
    parts = parser.parse_args().parts or known
    if unknown := set(parts) - set(known):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    # Set before NumPy and numba load.
    os.environ.update(NUMBA_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    print("| Work | xgbm | Peer | Peer ÷ xgbm | Target | Met |\n|---|---|---|---|---|---|")
    all_met = True
    for part in parts:
        for work, seconds, peer, target, met in importlib.import_module(f"benchmarks.{part}").run():
            versus = f"{_duration(peer)} | {peer / seconds:.3g}" if peer else " | "
            print(f"| {work} | {_duration(seconds)} | {versus} | {target} | {'yes' if met else 'NO'} |", flush=True)
            all_met &= met
    return 0 if all_met else 1


def _duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


if __name__ == "__main__":
    sys.exit(main())
