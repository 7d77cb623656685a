"""Bad input gets one plain message and a non-zero exit, and nothing is stored."""

import socket

import pytest

from tests.kit.bad_inputs import TINY, changed, each_bad_instance


def assert_refused(result, *words, status=2):
    assert (result.status, result.out) == (status, "")
    assert result.err.count("Error: ") == 1
    for word in words:
        assert word in result.err


@each_bad_instance
def test_a_wrong_instance_is_refused_by_path(sparepool, saved, data, path):
    assert_refused(sparepool("allocate", saved(data), "--json"), f"{path}: ")


def test_a_misspelt_key_gets_a_suggestion(sparepool, saved):
    result = sparepool("allocate", saved(changed("emergency_hour", 5)))
    assert_refused(result, 'did you mean "emergency_hours"?')


def test_several_faults_get_a_line_each(sparepool, saved):
    data = changed("replenishment_hours", -1) | {"target_availability": 99.6}
    heading, *faults = sparepool("allocate", saved(data)).err.splitlines()
    assert heading.endswith(".json: 2 problems")
    assert [fault.split(":")[0] for fault in faults] == [
        "  replenishment_hours",
        "  target_availability",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("history --since 2027-01-01 --until 2026-01-01", "--until: is before --since"),
        ("evaluate TINY --stock 1,2", "3, not 2"),
        ("evaluate TINY --stock 1,-1,0", "--stock[1]: must not be negative"),
        ("evaluate TINY --stock 1,1.5,0", '"1.5" is not a whole number'),
        ("evaluate TINY --stock 1,99999999999,0", "at most 100,000"),
        ("evaluate TINY --stock MPX=1", 'did you mean "MXP"?'),
        ("evaluate TINY --stock MXP=1,MXP=2", "given twice"),
        ("evaluate TINY --stock MXP=1,2", "WAREHOUSE=NUMBER"),
        ("evaluate TINY --stock 1,1,1 --evaluator exakt", 'did you mean "exact"?'),
        ("evaluate TINY --stock 900,900,900 --evaluator exact", "cluster"),
        ("evaluate TINY --stock 1,1,1 --option seed", "KEY=VALUE"),
        ("compare TINY --stock 1,1,1 --option sead=1", "seed"),
        ("curve TINY --targets 99.6", "write 0.996"),
        ("curve TINY --targets high", '"high" is not a number'),
        ("allocate no-such-file.json", "no-such-file.json: No such file"),
        ("history --since 31/03/2026", "2026-03-31"),
        ("history --as-of 2026-02-30", "--as-of"),
        ("history --status good", "optimal, feasible, infeasible, not-found"),
    ],
)
def test_a_wrong_argument_is_named(sparepool, arguments, message):
    words = [TINY if word == "TINY" else word for word in arguments.split()]
    assert_refused(sparepool(*words), message)


def test_a_refused_search_stores_nothing(sparepool):
    assert_refused(sparepool("allocate", TINY, "--algorithm", "magic"), "bnb", "isa")
    assert_refused(sparepool("allocate", TINY, "--time-limit", "nan"), "time_limit")
    assert_refused(sparepool("allocate", TINY, "--evaluator", "magic"), "exact")
    assert_refused(sparepool("allocate", TINY, "--label", "a=\udcff"), "--label")
    assert sparepool("history", "--json").json == {"solutions": []}


def test_an_unknown_id_is_named(sparepool):
    assert_refused(sparepool("show", "nothing"), "nothing", status=1)


def test_a_server_that_is_down_is_named(sparepool):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unheard.getsockname()[1]}"
        result = sparepool("history", "--server", address, "--token", "hush-hush")
    assert_refused(result, address, status=1)
    assert "hush-hush" not in result.err
