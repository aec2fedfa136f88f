import pytest

from crm_core.experiments import verdicts

NUMBER = {"measured": 4.0, "interval": [3.8, 4.2], "shift": 1}


@pytest.mark.parametrize(
    ("evidence", "expected"),
    [
        ({"worst": 1e-12, "allowed": 1e-9}, verdicts.HOLDS),
        ({"worst": 1e-3, "allowed": 1e-9}, verdicts.VIOLATED),
        ({"agrees": True}, verdicts.AGREES),
        ({"agrees": False}, verdicts.DIFFERS),
        ({"agrees": False, "degenerate": True}, verdicts.UNDECIDED),
        ({"published": 4.727, "measured": 4.727, "setting": "at 1e-5"}, "matches, at 1e-5"),
        ({"published": 4.727, "measured": 4.728, "setting": "at 1e-5"}, verdicts.DIFFERS),
        ({"published": 19, "measured": 19, "spread": [13, 25]}, verdicts.ROUNDING),
        ({"published": 26, "measured": 19, "spread": [13, 25]}, verdicts.DIFFERS),
        ({"counterexample": True}, verdicts.NOTE),
        ({"published": 6, "measured": 7}, verdicts.DIFFERS),
        (NUMBER | {"published": 4.0}, verdicts.MATCHES),
        (NUMBER | {"published": 4.1}, verdicts.SAMPLING),
        (NUMBER | {"published": 5.1}, verdicts.COUNTING),
        (NUMBER | {"published": 4.5}, verdicts.DIFFERS),
        (NUMBER | {"published": 5.1, "shift": 0}, verdicts.DIFFERS),
    ],
)
def test_the_rule(evidence, expected):
    assert verdicts.verdict(evidence) == expected
