import pytest

from charges.problems import InputError
from tests.scenarios import D, Ruc

FIRST = {"interval": 65}


def with_second_process(market, make_whole=-3000):
    market.process("P2", "12:00").resource("SECOND", qse="QG").commit("SECOND", "P2", make_whole=make_whole)
    return market.plan("SECOND", "OFF", 100, views=["P1", "P2", "ADJ"]).plan("PLANT", "ONRUC", 400, views=["P2"])


def test_the_cap_binds_for_a_small_shortfall_and_load_pays_the_rest():
    # 2 * 50 * 8000/400 / 4 = 500. The other 1,500 is shared 4 to 1.
    result = Ruc().buy("QA", 350).load("QB", 100).buy("QB", 100).settle()
    assert [result("RUCCSAMT", qse=qse, **FIRST) for qse in ("QA", "QB")] == [500, 0]
    assert [result("LARUCAMT", qse=qse, **FIRST) for qse in ("QA", "QB")] == [1200, 300]


def test_the_share_applies_for_a_large_shortfall():
    result = Ruc().load("QB", 200).settle()
    assert [result("RUCCSAMT", qse=qse, **FIRST) for qse in ("QA", "QB")] == [D("1333.33"), D("666.67")]
    assert result("RUCSFRS", qse="QA", **FIRST) == D("0.666666666667")
    assert result("RUCCAPCREDIT", qse="QA", **FIRST) == D("266.666667")


def test_the_shortfall_is_the_worst_of_both_views_and_both_measures():
    result = Ruc().buy("QA", 390, ["P1"]).buy("QA", 380, ["ADJ"]).position(views=["P1"], regdn=35).settle()
    assert [result(name, qse="QA", **FIRST) for name in ("RUCOSFSNAP", "RUCSFSNAP", "RUCSFADJ", "RUCSF")] == [
        10,
        35,
        20,
        35,
    ]


def test_a_later_process_charges_only_what_was_not_paid_for():
    market = with_second_process(Ruc()).buy("QA", 350).buy("QA", 330, ["P2"])
    result = market.settle()
    # 70 short less 50 of credit, capped at 2 * 20 * 3000/100 / 4.
    assert [result(name, ruc_process="P2", qse="QA", **FIRST) for name in ("RUCSF", "RUCCSAMT")] == [20, 300]


def test_no_make_whole_earns_no_credit():
    market = with_second_process(Ruc().drop("ruc_payments").hourly("ruc_payments", resource="PLANT"))
    assert market.settle()("RUCSF", ruc_process="P2", qse="QA", **FIRST) == 400


def test_processes_at_one_time_go_in_order_of_id():
    market = with_second_process(Ruc()).drop("ruc_processes").process("P2", "09:00").process("P1", "09:00")
    assert [market.settle()("RUCSF", ruc_process=each, qse="QA", **FIRST) for each in ("P1", "P2")] == [400, 0]


def test_no_capacity_added_means_no_cap_and_no_credit():
    result = Ruc().drop("cop", snapshot="P1").plan("PLANT", "OFF", 0, views=["P1"]).buy("QA", 399).settle()
    assert (result("RUCCSAMT", **FIRST), result("RUCCAPCREDIT")) == (2000, 0)


def test_a_qse_with_negative_load_has_no_share():
    result = Ruc().buy("QA", 400).load("QB", 40).load("QB", -100, point="OTHER").settle()
    assert (result("RTAMLTOT", **FIRST), result("LARUCAMT", qse="QA", **FIRST), result("LRS", qse="QB")) == (
        100,
        2000,
        0,
    )


def test_a_process_hour_with_no_make_whole_and_no_snapshot_is_skipped_but_its_clawback_is_paid_out():
    result = Ruc().drop("cop").drop("ruc_payments").hourly("ruc_payments", resource="PLANT", clawback="100.02").settle()
    assert result("LARUCCBAMT", **FIRST) == D("-25.01")
    assert result.matching("RUCCAPTOT").is_empty()
    assert "no shortfall is computed" in result.messages


@pytest.mark.parametrize(
    ("day", "ending", "repeated", "first"),
    [("2026-03-08", 4, "N", 9), ("2026-11-01", 2, "Y", 9), ("2026-11-01", 24, "N", 97)],
)
def test_intervals_on_clock_change_days(day, ending, repeated, first):
    market = Ruc(day, hour=ending).drop("metered_load").load("QA", 400, [(first + 3) // 4])
    for table in ("cop", "ruc_commitments", "ruc_payments"):
        for row in market.rows[table]:
            row["repeated_hour"] = repeated
    rows = market.settle().matching("RUCCSAMT")["hour_ending", "repeated_hour", "interval", "value"].rows()
    assert rows == [(ending, repeated == "Y", first + n, 2000) for n in range(4)]


def test_a_day_before_co_optimization_needs_the_switch():
    with pytest.raises(InputError, match="--with RTCB"):
        Ruc("2025-12-04").settle()
    assert Ruc("2025-12-04").settle("RTCB")("RUCCSAMT") == Ruc("2025-12-05").settle()("RUCCSAMT") == 8000


def test_a_day_with_no_instructions_settles_to_nothing():
    assert Ruc(bare=True).load("QA", 100).settle().rows.is_empty()


def stated(**totals):
    market = Ruc(bare=True).load("QA", 100)
    by_hour = {"RUCMWAMTRUCTOT": -8000, "RUCCAPTOT": 100, "RUCMWAMTTOT": -8000}
    for name, value in ({"RUCSFTOT": 200, "RUCCSAMTTOT": 2000, "RTAMLTOT": 250} | by_hour | totals).items():
        keys = {
            "ruc_process": "P1" if name not in ("RUCMWAMTTOT", "RUCCSAMTTOT", "RTAMLTOT") else None,
            "qse": None if "TOT" in name else "QA",
        }
        if value is not None:
            (market.hourly if name in by_hour else market.quarterly)("stated", determinant=name, value=value, **keys)
    return market


def test_a_shadow_run_of_a_retailer_needs_no_plans():
    assert stated().settle(shadow=["QA"])("RUCCSAMT", **FIRST) == 1000


def test_shadow_totals_move_with_the_qses_own_difference():
    # ERCOT had us 140 short of 200. We say 100, so the total is 160, and we pay 1,250 instead of 1,400.
    result = stated(RUCSF=140, RUCCSAMT=1400).settle(shadow=["QA"])
    assert [result(name, **FIRST) for name in ("RUCSFTOT", "RUCCSAMT", "RUCCSAMTTOT", "LARUCAMT")] == [
        160,
        1250,
        1850,
        15,
    ]


@pytest.mark.parametrize("name", ["RUCSFTOT", "RTAMLTOT", "RUCMWAMTTOT"])
def test_a_total_that_cannot_be_zero_must_be_stated(name):
    with pytest.raises(InputError, match=f"{name}.* is not stated"):
        stated(**{name: None}).settle(shadow=["QA"])


@pytest.mark.parametrize(("registration", "shortfall"), [({}, 60), ({"valid_from": "2026-08-01"}, 100)])
def test_a_shadow_run_leaves_out_a_resource_that_is_not_yet_the_qses(workspace, registration, shortfall):
    market = stated().resource("G", **registration).plan("G", "ON", 40)
    run = workspace.run(market.day, shadow=["QA"], inputs=market.frames())
    assert set(run.determinants().filter(determinant="RUCSF")["value"]) == {shortfall}
    assert ("not registered that day" in run.warnings()["kind"]) == bool(registration)


def test_a_shadow_run_warns_of_a_day_without_its_plans_but_needs_some(workspace):
    market = stated().resource("G")
    with pytest.raises(InputError, match="QA has resources, and there are no cop rows"):
        workspace.run(market.day, shadow=["QA"], inputs=market.frames())
    run = workspace.run(market.day, shadow=["QA"], inputs=market.plan("G", "ON", 40, day="2026-07-20").frames())
    assert "no COP rows" in run.warnings()["kind"]


@pytest.mark.parametrize(("given", "missing"), [("ADJ", "P1"), ("P1", "ADJ")])
def test_a_shadow_run_needs_plans_for_both_kinds_of_view(given, missing):
    with pytest.raises(InputError, match=f"snapshot {missing} has no cop rows"):
        stated().resource("G").plan("G", "ON", 40, views=[given]).settle(shadow=["QA"])
