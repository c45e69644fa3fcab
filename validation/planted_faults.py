"""The harness's power: each fault is planted in a scratch copy of the package, and `xgbm verify` must name its engine.

python validation/planted_faults.py [WORD ...]    only the faults whose engine or name holds one of the words

The shipped engines hold no switches for this. false_alarms.py measures the opposite error.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import xgbm
from support.faults import FAULTS, Fault

PACKAGE = Path(xgbm.__file__).parent


def faulty_sources(fault: Fault) -> dict[Path, str]:
    """The files that the fault changes, by their path within the package, and their new text."""
    right = {path.relative_to(PACKAGE): path.read_text("utf-8") for path in (PACKAGE / fault.engine).glob("*.py")}
    wrong = dict(right)
    for old, new in fault.edits.items():
        if (count := sum(text.count(old) for text in wrong.values())) != 1:
            raise LookupError(f"{old!r} stands {count} times in xgbm/{fault.engine}; update support/faults.py")
        wrong = {path: text.replace(old, new) for path, text in wrong.items()}
    return {path: text for path, text in wrong.items() if text != right[path]}


def verify_with(fault: Fault, *flags: str) -> dict[str, Any]:
    """The scenario's entry in the report of a faulty package. Compiled kernels are copied too, to save time."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(PACKAGE, Path(folder, "xgbm"))
        for path, text in faulty_sources(fault).items():
            (copy / path).write_text(text, "utf-8")
        command = [sys.executable, "-m", "xgbm", "verify", fault.scenario, "--json", *flags]
        environment = os.environ | {"PYTHONPATH": folder}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=False)
    if done.returncode not in (0, 1, 3):
        raise RuntimeError(done.stderr.decode(errors="replace"))
    return json.loads(done.stdout)["scenarios"][0]


def is_caught(fault: Fault, entry: dict[str, Any]) -> bool:
    """An engine that merely crashes does not count: the fault must be seen in its numbers."""
    return entry["verdict"] == "disagree" and entry["odd"] == [fault.engine] and not entry["findings"]


def main(words: list[str]) -> int:
    chosen = [each for each in FAULTS if not words or any(word in f"{each.engine} {each.name}" for word in words)]
    xgbm.verify("case1")  # Compile once, for all the copies.
    print("| Engine | Fault | Scenario | Named | Margin | Checks that fail too |\n|---|---|---|---|---|---|")
    caught = 0
    for fault in chosen:
        entry = verify_with(fault)
        caught += is_caught(fault, entry)
        named = fault.engine if is_caught(fault, entry) else f"MISSED ({entry['verdict']}: {entry['reason']})"
        # The gap to the less sensitive of the other two engines is the one that names the culprit.
        pairs = [pair for pair in entry["pairs"] if fault.engine in (pair["first"], pair["second"])]
        gap = min(max(ratio or 0.0 for ratio in pair["ratio"]) for pair in pairs)
        failed = ", ".join(dict.fromkeys(check["name"] for check in entry["checks"] if check["verdict"] == "disagree"))
        cells = fault.engine, fault.name, Path(fault.scenario).stem, named, f"{gap:.3g}", failed
        print(f"| {' | '.join(cells)} |", flush=True)
    print(f"\n{caught} of {len(chosen)} faults were caught, with the right engine named.")
    return 0 if caught == len(chosen) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
