import pytest

from tests.scenarios import DAY, Ruc

OURS = {"qse": "QA", "interval": 65}


def capacities(result, **keys):
    return result("RUCCAPSNAP", **OURS | keys), result("RUCCAPADJ", **OURS | keys)


@pytest.mark.parametrize(
    ("status", "mw"),
    [("ON", 90), ("OFFQS", 90), ("ONTEST", 90), ("onreg", 90), ("ONRUC", 0), ("OFF", 0), ("OFFNS", 0), ("EMR", 0)],
)
def test_a_running_unit_counts_its_hsl(status, mw):
    assert capacities(Ruc().resource("G").plan("G", status, 90).settle()) == (mw, mw)


def test_a_train_counts_only_its_highest_running_configuration():
    market = Ruc()
    for name, status, hsl in (("A", "ON", 100), ("B", "ON", 250), ("C", "OFF", 400)):
        market.resource(name, train="T").plan(name, status, hsl)
    assert capacities(market.settle()) == (250, 250)


def test_on_a_tie_the_first_configuration_by_name_runs():
    market = Ruc().resource("B", train="T").resource("A", train="T").plan("B", "ON", 100).plan("A", "ONRUC", 100)
    assert capacities(market.settle()) == (0, 0)


@pytest.mark.parametrize(
    ("commitment", "mw"), [({}, 0), ({"from_resource": "A"}, 100), ({"switchable_release": "Y"}, 250)]
)
def test_a_ruc_committed_unit_counts_only_what_its_qse_brought(commitment, mw):
    market = Ruc().resource("A", train="T").resource("B", train="T").plan("A", "OFF", 100).plan("B", "ONRUC", 250)
    assert capacities(market.commit("B", make_whole=0, **commitment).settle()) == (mw, mw)


def test_wind_counts_at_most_its_forecast_and_adj_uses_the_snapshots():
    market = Ruc().resource("W", "IRR").plan("W", "ON", 100, views=["P1"]).plan("W", "ON", 10, views=["ADJ"])
    without = market.settle()
    result = market.hourly("irr_forecasts", views=["P1"], resource="W", potential_mw=70).settle()
    assert (capacities(result), result("RUCOSFADJ", **OURS)) == ((70, 0), 330)
    assert capacities(without) == (100, 0)
    assert "W has no forecast" in without.messages


@pytest.mark.parametrize(("executed", "mw"), [("13:59", 0), ("14:00", 120), ("16:00", 120), ("16:01", 0)])
def test_a_unit_decommitted_at_two_hours_notice_keeps_its_capacity(executed, mw):
    market = Ruc().process("Z", executed).resource("G").commit("G", "Z", instruction="DECOMMIT")
    market.plan("G", "ON", 50, views=["P1"]).plan("G", "ON", 120, views=["Z"]).plan("G", "OFF", 120, views=["ADJ"])
    assert capacities(market.settle()) == (50, mw)


def test_a_forced_outage_is_credited_for_two_hours_by_interval():
    market = Ruc().resource("G").plan("G", "ON", 120, views=["P1"]).plan("G", "OUT", 0, views=["ADJ"])
    result = market.add("forced_outages", element="G", started_at=f"{DAY} 14:15").settle()
    assert [capacities(result, interval=n)[1] for n in (65, 66, 67)] == [120, 120, 0]


def test_an_outage_credit_never_hurts():
    market = Ruc().resource("G").plan("G", "ON", 80, views=["P1"]).plan("G", "ON", 120, views=["ADJ"])
    assert capacities(market.add("forced_outages", element="G", started_at=f"{DAY} 15:00").settle()) == (80, 120)


@pytest.mark.parametrize(
    ("revisions", "outage", "mw"),
    [((), False, 30), (("NPRR1032",), False, 20), (("NPRR1032",), True, 50), ((), True, 50)],
)
def test_dc_imports(revisions, outage, mw):
    market = Ruc()
    for view, imported in (("P1", 50), ("ADJ", 30), ("FINAL", 20)):
        market.quarterly("dc_imports", views=[view], qse="QA", dc_tie="TIE", mw=imported)
    if outage:
        market.add("forced_outages", element="TIE", started_at=f"{DAY} 16:00")
    assert capacities(market.settle(*revisions)) == (50, mw)


def test_a_drrs_deployment_reads_as_onruc_only_in_later_views():
    market = Ruc().process("P2", "10:00").resource("G").plan("G", "ON", 90).commit("G", "P2", instruction="DRRS")
    assert capacities(market.settle("NPRR1309")) == (90, 0)


def test_trades_and_day_ahead_energy_count():
    market = Ruc().buy("QA", 7).hourly("capacity_trades", views=["ADJ"], qse="QA", bought_mw=100, sold_mw=30)
    market.hourly("dam_energy", qse="QA", settlement_point="LZ", bought_mw=50, sold_mw=5)
    assert capacities(market.settle()) == (52, 122)
