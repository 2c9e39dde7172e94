import json
import os
import signal
from contextlib import contextmanager

import thiele
from tests.support.data import ROOT
from tests.support.elections import hard_election
from thiele.cli import elect
from thiele.cli.main import main

LUNCH = str(ROOT / "examples/lunch.json")


def test_compare(capsys):
    assert main(["compare", LUNCH, "-k", "2", "--rules", "av,minimax-av", "--rule", "owa:2,1"]) == 0
    assert "[owa:2,1]: PAV score" in capsys.readouterr().out
    assert main(["compare", LUNCH, "-k", "2", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["items"] == thiele.compare(LUNCH, 2)
    assert main(["compare", LUNCH, "-k", "2", "--rules", "greedy-monroe"]) == 1
    assert "order" in capsys.readouterr().err


def test_audit(capsys):
    assert main(["audit", LUNCH, "--members", "ramen", "-k", "3", "--axioms", "jr,core"]) == 0
    assert [line.split()[:2] for line in capsys.readouterr().out.splitlines()] == [
        ["jr", "fails"],
        ["core", "fails"],
    ]


def test_ctrl_c_prints_the_best_committee_so_far_with_its_bound(tmp_path, capsys, monkeypatch):
    @contextmanager
    def pressing_ctrl_c(time_limit):
        seen = []

        def show(progress):
            seen.append(progress)
            if len(seen) == 3:
                os.kill(os.getpid(), signal.SIGINT)

        yield show

    monkeypatch.setattr(elect, "progress_bar", pressing_ctrl_c)
    (path := tmp_path / "hard.json").write_text(json.dumps(hard_election()))
    proof, usual = tmp_path / "certificate.json", signal.getsignal(signal.SIGINT)
    line = ["elect", path, "-k", 30, "--rule", "cc", "--time-limit", 600, "--certificate", proof]
    assert main(list(map(str, line))) == 130
    printed = capsys.readouterr().out
    assert all(
        words in printed
        for words in (
            "\n30 of ",
            "The search was interrupted",
            "Lower bound",
            "stopped by interrupt",
        )
    )
    assert thiele.verdict(proof)["optimal"] is False
    assert signal.getsignal(signal.SIGINT) is usual
