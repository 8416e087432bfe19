from datetime import date

import pytest

from tests.scenarios import D, Ruc


def cover(market, *revisions, **options):
    result = market.settle(*revisions, **options)
    return tuple(result(f"{name}SNAP", qse="QA") for name in ("ASMWCAPUQ", "ESRAS", "ESRMW"))


def battery(soc, hsl=100, lsl=-100, **services):
    return Ruc().resource("B", "ESR").able("B", "ON", hsl, lsl, soc, **services)


@pytest.mark.parametrize(
    ("status", "revisions", "mw"),
    [
        ("ON", (), 7),
        ("OFFQS", (), 6),
        ("OFF", (), 4),
        ("OUT", (), 0),
        ("ONTEST", (), 0),
        ("ONEMR", (), 0),
        ("ONEMR", ("NPRR1309",), 7),
        ("ONOPTOUT", ("NPRR1309",), 7),
    ],
)
def test_what_each_status_can_cover(status, revisions, mw):
    market = Ruc().resource("G").able("G", status, 100, 20, regup=50, ecrs=50, nspin=50)
    assert cover(market.position(regup=1, ecrs_sced=2, nspin_sced=4), *revisions)[0] == mw


@pytest.mark.parametrize("least", ["range", "offer", "capability", "qualification"])
def test_capability_is_the_least_of_four(least):
    limit = {name: 11 if name == least else 50 for name in ("range", "offer", "capability", "qualification")}
    market = Ruc().resource("G").plan("G", "ON", 20 + limit["range"], 20, regup=limit["capability"]).position(regup=99)
    market.hourly("as_offers", views=["P1"], resource="G", regup=limit["offer"]).add(
        "as_qualifications", resource="G", regup=limit["qualification"]
    )
    assert cover(market)[0] == 11


def test_all_services_share_one_range():
    assert cover(Ruc().resource("G").able("G", "ON", 50, 20, regup=25, regdn=25).position(regup=25, regdn=25))[0] == 30


@pytest.mark.parametrize(("status", "mw"), [("OFF", 70), ("DRRS", 100), ("ON", 70)])
def test_drrs_from_a_generator(status, mw):
    assert cover(Ruc().resource("G").able("G", status, 100, 30, drrs=200).position(drrs=200), "NPRR1309")[0] == mw


@pytest.mark.parametrize(
    ("kind", "offered", "held", "mw"),
    [
        ("GEN", "rrs_pfr", "rrs_ffr", 10),
        ("LOAD", "rrs_ufr", "rrs_ffr", 10),
        ("LOAD", "rrs_ufr", "rrs_pfr", 0),
        ("LOAD", "rrs_ffr", "rrs_ufr", 0),
        ("CLR", "ecrs", "ecrs_manual", 10),
        ("LOAD", "ecrs", "ecrs_sced", 0),
        ("LOAD", "nspin", "nspin_manual", 10),
        ("LOAD", "drrs", "drrs", 0),
    ],
)
def test_a_better_sub_type_covers_a_lesser_one_but_not_the_reverse(kind, offered, held, mw):
    market = Ruc().resource("R", kind).able("R", "ON" if kind == "GEN" else "ONL", 50, **{offered: 50})
    assert cover(market.position(**{held: 10}), "NPRR1340")[0] == mw


def test_positions_net_only_upward():
    result = (
        Ruc()
        .position(
            regup=-5,
            regdn=3,
            rrs_pfr=10,
            rrs_ufr=-8,
            rrs_ffr=2,
            ecrs_sced=-4,
            ecrs_manual=9,
            nspin_sced=6,
            nspin_manual=-6,
        )
        .settle()
    )
    assert [result(f"{name}SNAP", qse="QA") for name in ("RRPOS", "ECRPOS", "NSPOS", "ASONPOS", "RUCASF")] == [
        10,
        5,
        6,
        21,
        24,
    ]


def test_off_line_offers_lower_the_on_line_position_and_load_offers_are_capacity():
    market = Ruc().resource("G").able("G", "OFF", 100, nspin=30).position(nspin_sced=50)
    result = market.resource("L", "LOAD").able("L", "ONL", 45, 5, rrs_ufr=30, ecrs=30, regdn=9).settle()
    assert (result("ASONPOSSNAP", qse="QA"), result("RUCCAPSNAP", qse="QA", interval=65)) == (20, 40)


@pytest.mark.parametrize(
    ("minutes", "other_status", "mw"),
    [(30, "OUT", 40), (31, "OUT", 0), (None, "OUT", 0), (30, "ONTEST", 0), (30, "ON", 5)],
)
def test_one_configuration_of_a_train_takes_part(minutes, other_status, mw):
    market = Ruc().resource("A", train="T", start_minutes=minutes).resource("B", train="T").position(nspin_sced=99)
    assert cover(market.able("A", "OFF", 200, nspin=40).able("B", other_status, 100, nspin=5))[0] == mw


def test_storage_covers_drrs_only_from_nprr1340_and_needs_four_hours_of_charge():
    market = battery((20, 400, 220, 220), drrs=80).position(drrs=80)
    assert cover(market, "NPRR1309", dated={"NPRR1340": date(2026, 7, 10)}) == (0, 0, 0)
    assert cover(market, dated={"NPRR1340": date(2026, 7, 9)}) == (50, 50, 0)


def test_fast_response_needs_only_a_quarter_hour_of_charge():
    assert cover(battery((0, 100, 10, 10), rrs_ffr=99).position(rrs_ffr=99)) == (40, 40, 0)


def test_expected_deployment_comes_out_of_the_planned_discharge():
    # MW = 10 - x/4, and MW + x <= 40, so x = 40 and MW = 0.
    assert cover(battery((0, 200, 150, 140), hsl=40, regup=99).position(regup=99).factor("REGUP", "0.25")) == (
        40,
        40,
        0,
    )


def test_reg_down_needs_room_to_charge():
    # MW = x/2, and 90 - MW + x <= 100, so x = 20.
    assert cover(battery((0, 100, 90, 90), regdn=99).position(regdn=99).factor("REGDN", "0.5")) == (20, 0, 10)


def test_a_tie_goes_to_storage():
    market = battery((0, 400, 300, 300), nspin=50).resource("G").able("G", "ON", 100, nspin=50)
    assert cover(market.position(nspin_sced=50).factor("NSPIN", "0.1")) == (50, 50, -5)


def test_a_missing_factor_comes_from_the_latest_process_no_later_than_the_view():
    market = (
        battery((0, 400, 300, 300), regup=10).position(regup=10).process("P2", "10:00").factor("REGUP", "0.5", ["P2"])
    )
    result = market.settle()
    assert (result("ESRMWSNAP", qse="QA"), result("ESRMWADJ", qse="QA")) == (0, -5)
    assert "no REGUP deployment factor for snapshot P1" in result.messages


@pytest.mark.parametrize(
    ("soc", "lsl", "mw", "told"),
    [
        ((10, 100, 130, 80), -50, 20, "within its limits"),
        ((0, 400, 300, 100), -50, 50, "within its limits"),
        ((0, 100, 60, None), -50, 0, "no HBSOC"),
        ((0, 100, 5, 5), 20, 0, "left out"),
    ],
)
def test_odd_plans(soc, lsl, mw, told):
    result = battery(soc, hsl=50, lsl=lsl).settle()
    assert result("ESRMWSNAP", qse="QA") == mw
    assert told in result.messages


def test_the_hour_after_the_last_is_the_next_days_first():
    market = Ruc(hour=24).resource("B", "ESR").able("B", "ON", 50, -50, (0, 100, 60, None))
    assert cover(market.plan("B", "OUT", 0, hours=[1], day="2026-07-10", hbsoc="47.5"))[2] == D("12.5")
