"""Each engine at its default tolerance on every stored reference put and every cell of the paper's tables.

python validation/reference_sets.py [ENGINE ...]
"""

import argparse
import sys

import numpy as np

import xgbm
from support.reference import Reference, paper_tables, reference_puts

TARGETS = {"spectral": 1e-10, "pde": 1e-6, "mc": 5e-4}


def measure(engine: str, smiles: list[Reference]) -> tuple[np.ndarray, np.ndarray, int]:
    """Each row's error as a share of spot, whether its bar holds the reference, and the count of unconverged smiles."""
    misses, held, unconverged = [], [], 0
    for number, smile in enumerate(smiles):
        options = {"seed": number} if engine == "mc" else {}
        found = getattr(xgbm, engine).price(smile.model, smile.market, smile.option, **options)
        miss = np.abs(found.value - smile.put)
        misses.append(miss / smile.market.spot)
        held.append(miss <= found.error + smile.uncertainty)
        unconverged += not found.converged
    return np.concatenate(misses), np.concatenate(held), unconverged


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("engines", nargs="*", metavar="ENGINE", help=f"any of {', '.join(TARGETS)}; default: all")
    engines = parser.parse_args().engines or list(TARGETS)
    if unknown := set(engines) - set(TARGETS):
        parser.error(f"no such engine: {', '.join(sorted(unknown))}")
    tables = paper_tables()
    sets = {
        "puts.csv": reference_puts(),
        "Table 4": [smile for smile in tables if smile.name.startswith("table-4")],
        "Tables 1 to 3": [smile for smile in tables if not smile.name.startswith("table-4")],
    }
    print("| Engine | Set | Largest error | Target | Inside the bar | Unconverged smiles |\n|---|---|---|---|---|---|")
    all_met = True
    for engine in engines:
        for name, smiles in sets.items():
            miss, held, unconverged = measure(engine, smiles)
            print(
                f"| {engine} | {name} | {miss.max():.1e} | {TARGETS[engine]:.0e} | {held.sum()} of {held.size} "
                f"| {unconverged} of {len(smiles)} |",
                flush=True,
            )
            # The third set runs to 500 years, where Monte Carlo need only be honest about falling short.
            accurate = miss.max() <= TARGETS[engine] or (engine, name) == ("mc", "Tables 1 to 3")
            all_met &= accurate and held.mean() >= (0.99 if engine == "mc" else 1)
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
