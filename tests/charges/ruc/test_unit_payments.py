import pytest

from charges.problems import InputError
from tests.scenarios import D, Ruc


def steamer(hours=(17, 18), price=30, mwh=25, **first_hour):
    """L is 25 MWh. A start costs 6,000, minimum energy $50, and energy above it $40."""
    market = Ruc(bare=True).resource("G").costs("G", 6000, 50, 40).load("QA", 100, range(14, 22))
    market.commit("G", hours=hours[:1], start="Y", **first_hour)
    for hour in hours[1:]:
        market.commit("G", hours=[hour])
    return (
        market.plan("G", "OFF", 300, 80, ["P1"], range(14, 22))
        .plan("G", "ONRUC", 300, 100, ["ADJ"], hours)
        .runs("G", hours, mwh, price)
    )


def train(hour=17):
    """SMALL and LARGE start for 3,000 and 7,000, and have L of 10 and 25 MWh at $20 and $30."""
    market = Ruc(bare=True, hour=hour).resource("SMALL", train="T").resource("LARGE", train="T").load("QA", 100)
    market.costs("SMALL", 3000, 20).costs("LARGE", 7000, 30).runs("T", [hour], 25, 10)
    return (
        market.plan("LARGE", "OFF", 300, 100, ["P1"])
        .plan("LARGE", "ONRUC", 300, 100, ["ADJ"])
        .plan("SMALL", "OFF", 120, 40)
    )


def test_make_whole_is_the_guarantee_less_revenue_over_the_ruc_hours():
    result = steamer().settle()
    assert [result(name) for name in ("RUCG", "RUCMEREV", "RUCCBAMT")] == [6000 + 8 * 25 * 50, 8 * 25 * 30, 0]
    assert result("RUCMWAMT", hour_ending=17) == -5000


def test_output_below_lsl_is_guaranteed_only_as_metered():
    assert steamer(mwh=10).settle()("RUCG") == 6000 + 8 * 10 * 50


def test_revenue_above_the_guarantee_is_clawed_back():
    result = steamer(price=100, mwh=35).settle()
    assert result("RUCEXRR") == 8 * 10 * 60
    assert (result("RUCMWAMT"), result("RUCCBAMT", hour_ending=18)) == (0, (20000 + 4800 - 16000) / 2)


def test_losses_above_lsl_do_not_count_but_other_revenue_does():
    market = steamer(mwh=35)
    assert market.settle()("RUCEXRR") == 0
    market.rows["metered_generation"][0] |= {"as_revenue": 700, "other_payments": -300}
    assert market.settle()("RUCEXRR") == 1000 - 8 * 10 * 10


def test_an_offer_is_capped_and_an_hours_cost_row_is_used_whole():
    market = (
        steamer()
        .drop("resource_costs")
        .costs("G", 6000, 50, startup_offer=9000, min_energy_offer=45)
        .costs("G", 1, 60, hour_ending=18)
    )
    assert market.settle()("RUCG") == 6000 + 100 * 45 + 100 * 60


def test_given_amounts_replace_the_whole_day_and_are_rounded_half_away():
    result = steamer().hourly("ruc_payments", [18], resource="G", make_whole="-10.005").settle()
    assert (result("RUCMWAMT"), result.matching("RUCG").height) == (D("-10.01"), 0)


def test_nothing_is_computed_for_storage_or_a_released_unit():
    storage = steamer().drop("resources").resource("G", "ESR").drop("resource_costs")
    assert storage.settle()("RUCMWAMT") == steamer(switchable_release="Y").settle()("RUCMWAMT") == 0


def test_opting_out_of_the_first_hour_covers_the_block_and_of_a_later_one_only_that():
    assert steamer(opt_out="Y").settle().matching("RUCMWAMT").is_empty()
    market = steamer(hours=(17, 18, 19))
    market.rows["ruc_commitments"][1]["opt_out"] = "Y"
    assert market.settle().matching("RUCMWAMT")["hour_ending"].to_list() == [17, 19]


def test_an_hour_sold_day_ahead_is_no_ruc_hour():
    market = steamer().hourly("dam_energy", [17], qse="QA", settlement_point="NODE", resource="G", sold_mw=1)
    assert market.settle().matching("RUCMWAMT")["hour_ending", "value"].rows() == [(18, -4 * 25 * 20)]


@pytest.mark.parametrize(
    ("status", "before", "counted"), [("ON", "OFF", True), ("ON", "ON", False), ("OFFQS", "OFF", False)]
)
def test_hours_that_the_qse_added_beside_ruc_hours_count_against_the_guarantee(status, before, counted):
    market = steamer().plan("G", status, 300, 100, ["ADJ"], [19, 21]).runs("G", [19, 21], 30, 80)
    market.drop("cop", snapshot="P1", hour_ending=19).plan("G", before, 300, 100, ["P1"], [19])
    assert market.settle()("RUCEXRQC") == counted * 4 * (80 * 30 - 50 * 25 - 40 * 5)


def test_a_rucac_hour_is_guaranteed_only_above_the_qses_own_configuration():
    result = train().commit("LARGE", from_resource="SMALL").settle()
    assert [result(name) for name in ("RUCG", "RUCMEREV", "RUCACREV", "RUCCAPTOT")] == [
        4000 + 4 * (750 - 200),
        600,
        600,
        180,
    ]


@pytest.mark.parametrize(
    ("hour", "beside", "day"), [(17, 16, None), (17, 18, None), (1, 24, "2026-07-08"), (24, 1, "2026-07-10")]
)
def test_a_transition_from_or_to_a_qse_committed_hour_even_across_midnight(hour, beside, day):
    market = train(hour).commit("LARGE").plan("SMALL", "ON", 120, 40, hours=[beside], day=day)
    assert market.settle()("RUCG") == 4000 + 4 * 750


def test_a_start_takes_the_place_of_a_transition_in():
    assert (
        train().commit("LARGE", start="Y").plan("SMALL", "ON", 120, 40, hours=[16]).settle()("RUCG") == 7000 + 4 * 750
    )


def test_a_drrs_deployment_counts_as_qse_committed_for_transitions():
    market = train().commit("LARGE").plan("SMALL", "ONRUC", 120, 40, ["ADJ"], [18])
    assert market.settle("NPRR1309")("RUCG") == 4 * 750
    assert market.commit("SMALL", hours=[18], instruction="DRRS").settle("NPRR1309")("RUCG") == 4000 + 4 * 750


@pytest.mark.parametrize(
    ("start", "price", "paid"), [("Y", 40, -(6000 - 8 * 10 * 20) / 2), ("Y", 70, -3000), ("Y", 0, 0), ("N", 40, 0)]
)
def test_decommitment_pays_the_restart_less_the_losses_avoided(start, price, paid):
    market = steamer(price=price).drop("ruc_commitments").commit("G", hours=[17], instruction="DECOMMIT", start=start)
    result = market.commit("G", hours=[18], instruction="DECOMMIT").settle()
    assert (result("RUCDCAMT", hour_ending=18), result("LARUCDCAMT", interval=69)) == (paid, -paid / 4)


def test_a_configuration_retired_at_midnight_still_gives_its_transition():
    market = (
        train(1)
        .commit("LARGE")
        .drop("cop", resource="SMALL")
        .plan("SMALL", "ON", 120, 40, hours=[24], day="2026-07-08")
    )
    market.rows["resources"][0]["valid_to"] = "2026-07-08"
    assert market.settle()("RUCG") == 4000 + 4 * 750


def test_a_shadow_run_keeps_the_transition_of_a_train_that_changes_hands_at_midnight():
    market = train(24).commit("LARGE").plan("SMALL", "ON", 120, 40, hours=[1], day="2026-07-10")
    for row in market.rows["resources"]:
        row["valid_to"] = market.day
    market.quarterly("stated", determinant="RTAMLTOT", value=100)
    assert market.settle(shadow=[market.rows["resources"][0]["qse"]])("RUCG") == 4000 + 4 * 750


def test_a_fault_in_the_neighbouring_hour_is_refused_where_it_is_read():
    market = (
        train(1)
        .commit("LARGE")
        .commit("SMALL", hours=[24], day="2026-07-08")
        .commit("LARGE", hours=[24], day="2026-07-08")
    )
    with pytest.raises(InputError, match="two instructions for one hour on 2026-07-08"):
        market.settle()
