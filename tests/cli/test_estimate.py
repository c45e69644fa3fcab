import json
from pathlib import Path

import numpy as np
import pytest

from make_market_examples import DYNAMICS, history
from support.histories import simulate
from xgbm.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"
PRICES, VOL = str(EXAMPLES / "history-prices.csv"), str(EXAMPLES / "history-vol.csv")


def test_the_example_is_estimated_and_reported(tmp_path, capsys):
    assert main(["estimate", "--prices", PRICES, "--vol", VOL, "--json", "--out", str(tmp_path)]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record == json.loads((tmp_path / "report.json").read_text(encoding="utf-8"))
    assert (record["observations"], record["years"]) == (1261, pytest.approx(5))
    assert list(record["model"]) == ["sigma0", "omega", "theta", "xi", "rho"]
    for name, truth in DYNAMICS._asdict().items():
        assert abs(record["parameters"][name] - truth) < 3 * record["standard_errors"][name]
    assert 0 < record["check"]["mean_gap"] < 1e-6
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/svg") == 2
    assert all(words in page for words in ("only a proxy", "read in percent", "differs from the exact", "gamma"))


def test_a_fit_with_no_stationary_density_is_reported_as_such(tmp_path, capsys):
    prices, vol = simulate(DYNAMICS._replace(omega=-6.0, theta=1.0, xi=0.5), 100, seed=0, sigma0=0.9)
    for name, values in (("close", 100 * prices), ("vol", 100 * vol)):
        (tmp_path / name).write_text("\n".join(history(name, np.array(values))), encoding="utf-8")
    words = ["estimate", "--prices", str(tmp_path / "close"), "--vol", str(tmp_path / "vol"), "--out", str(tmp_path)]
    assert main(words) == 0
    assert "Case 2" in capsys.readouterr().out
    assert "no stationary density" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--prices", PRICES], "--vol"),
        (["--prices", PRICES, "--vol", "missing.csv"], "missing.csv"),
        (["--prices", VOL, "--vol", PRICES], "not swapped"),
        (["--prices", PRICES, "--vol", VOL, "--vol-column", "vix"], "names no column"),
    ],
)
def test_bad_input_gets_one_line_and_no_report(tmp_path, capsys, words, message):
    assert main(["estimate", *words, "--out", str(tmp_path / "out")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()
