import pytest

from charges.problems import InputError
from tests.scenarios import Ruc

FAULTS = {
    "snapshot ADJ has no cop rows": lambda market: market.drop("cop", snapshot="ADJ"),
    "the HSL of PLANT is needed": lambda market: market.drop("cop", snapshot="P1").resource("G").plan("G", "ON", 1),
    "resource GHOST is not registered": lambda market: market.plan("GHOST", "ON", 1),
    "snapshot P9 is not ADJ or a process": lambda market: market.buy("QA", 1, ["P9"]),
    "process P9 is unknown": lambda market: market.resource("G").commit("G", "P9", make_whole=0),
    "more than one registration": lambda market: market.resource("PLANT", valid_from="2026-07-01"),
    "train T mixes QSEs": lambda market: market.resource("A", train="T").resource("B", qse="QB", train="T"),
    "train T mixes kinds": lambda market: market.resource("A", train="T").resource("B", "IRR", train="T"),
    "T has two instructions": lambda market: (
        market.resource("A", train="T").resource("B", train="T").commit("A").commit("B")
    ),
    "hour ending 18 is not a RUC hour": lambda market: market.hourly(
        "ruc_payments", [18], resource="PLANT", clawback=1
    ),
    "is not a DECOMMIT hour": lambda market: market.drop("ruc_payments").hourly(
        "ruc_payments", resource="PLANT", decommitment=-1
    ),
    "HSL 1.000000 is below LSL": lambda market: market.resource("G").plan("G", "ON", 1, 2),
    "is above MaxSOC": lambda market: market.resource("B", "ESR").plan("B", "ON", 1, min_soc=2, max_soc=1),
    "blank for On-Line ESR B": lambda market: market.resource("B", "ESR").plan("B", "ON", 1),
    "has no row for interval 66": lambda market: market.drop("metered_load", interval=66),
    "there is no load": lambda market: market.drop("metered_load"),
    "PLANT has no costs": lambda market: market.drop("ruc_payments").runs("PLANT", None, 1, 1),
    "PLANT has no meter data": lambda market: market.drop("ruc_payments").costs("PLANT", 1, 1),
    "PLANT has no price": lambda market: market.drop("ruc_payments").costs("PLANT", 1, 1),
    "DRRS instruction.*--with NPRR1309": lambda market: market.resource("G").commit("G", instruction="DRRS"),
    "DRRS position.*--with NPRR1309": lambda market: market.position(drrs=1),
    "status DRRS.*--with NPRR1309": lambda market: market.resource("G").plan("G", "DRRS", 1),
    "too large": lambda market: market.load("QB", 10**12),
}


@pytest.mark.parametrize("message", FAULTS)
def test_each_fault_is_refused(message):
    with pytest.raises(InputError, match=message):
        FAULTS[message](Ruc()).settle()


def test_faults_are_reported_together():
    with pytest.raises(InputError) as refused:
        Ruc().plan("GHOST", "ON", 1).position(drrs=1, views=["ADJ"]).drop("metered_load", interval=66).settle()
    assert all(words in str(refused.value) for words in ("GHOST", "DRRS position", "interval 66"))


def test_drrs_outside_the_views_used_and_drrs_offers_are_ignored():
    market = Ruc().resource("G").able("G", "ON", 10, drrs=5).hourly("as_positions", [3], ["ADJ"], qse="QA", drrs=9)
    assert market.settle()("RUCSF", interval=65) == 390


def test_a_resource_absent_from_one_view_is_warned_of():
    assert "G is absent from snapshot ADJ" in Ruc().resource("G").plan("G", "ON", 1, views=["P1"]).settle().messages


def test_the_days_registration_decides_the_qse():
    market = (
        Ruc().resource("G", valid_to="2026-07-08").resource("G", qse="QB", valid_from="2026-07-09").plan("G", "ON", 90)
    )
    assert [market.settle()("RUCCAPSNAP", qse=qse, interval=65) for qse in ("QA", "QB")] == [0, 90]


def test_a_qse_that_is_not_listed_is_warned_of():
    assert "not in the qses table" in Ruc().add("qses", qse="QG").settle().messages
