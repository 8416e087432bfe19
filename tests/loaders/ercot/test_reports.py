"""Files of our own making, in ERCOT's layouts."""

from collections import Counter
from datetime import date
from decimal import Decimal as D

import pytest

from charges.problems import InputError
from tests.scenarios import Ruc

AWARDS = ["RegUp", "RegDown", "RRSPFR", "RRSFFR", "RRSUFR", "ECRSSD", "NonSpin"]
PRICED = ["RRSPFR", "RRSFFR", "RRSUFR", "ECRS", "OFFEC", "ONLINE NONSPIN", "REGUP", "REGDOWN", "OFFLINE NONSPIN"]
WHEN = {"Delivery Date": "07/09/2026", "Hour Ending": 17}
PROCESSES = {"ruc_processes.csv": "ruc_process,executed_at\nEARLY,2026-07-08 14:30\nLATE,2026-07-09 12:00\n"}


def report(*rows):
    return "\n".join(
        [
            ",".join(f'"{name} "' for name in rows[0]),
            *(",".join(f'"{value}"' for value in row.values()) for row in rows),
            "",
        ]
    )


def awards(**mw):
    return {f"{name} Awarded": mw.get(name, "") for name in AWARDS}


def generator(name, kind, point, energy="", **mw):
    return (
        WHEN
        | {
            "QSE": "QA",
            "Resource Name": name,
            "Resource Type": kind,
            "Awarded Quantity": energy,
            "Settlement Point Name": point,
        }
        | awards(**mw)
    )


def offer(heading, name, *blocks):
    row = WHEN | {"QSE": "QA", heading: name}
    for n in range(1, 6):
        mw, services = blocks[n - 1] if n <= len(blocks) else ("", [])
        row |= {
            f"BLOCK INDICATOR{n}": "V",
            **{f"PRICE{n} {each}": 0 if each in services else "" for each in PRICED},
            f"QUANTITY MW{n}": mw,
        }
    return row


def plan(hsl, **more):
    services = dict.fromkeys(["Reg Up", "Reg Down", "RRSPFR", "RRSFFR", "RRSUFR", "NSPIN", "ECRS"], 0)
    return (
        WHEN
        | {
            "QSE Name": "QA",
            "Resource Name": "G",
            "Status": "ON",
            "High Sustained Limit": hsl,
            "Low Sustained Limit": 0,
        }
        | services
        | more
    )


def bid(mw):
    return WHEN | {"Settlement Point": "LZ", "QSE Name": "QA", "Energy Only Bid Award in MW": mw}


DAM = {
    "gen.csv": report(
        generator("CC_1", "CCGT90", "CC", 80, RegUp=".5"),
        generator("CC_2", "CCGT90", "CC"),
        generator("W", "WIND", "WN"),
    ),
    "esr.csv": report(generator("B", "ESR", "BN", -4, RegUp=2)),
    "loads.csv": report(
        WHEN
        | {"Load Resource Name": "L", "Max Power Consumption for Load Resource": 9, "ECRSMD Awarded": 1}
        | awards(NonSpin=3)
    ),
    "load_offers.csv": report(offer("Load Resource Name", "L", (5, ["RRSUFR"]))),
    "gen_offers.csv": report(
        *(
            offer("Generation Resource Name", "CC_1", *each)
            for each in ([(10, ["REGUP", "ECRS"]), (4, ["REGUP"])], [(1, ["OFFEC", "ECRS"])])
        )
    ),
    "bids.csv": report(bid(-6), bid(-6)),
    "only.csv": report(WHEN | {"QSE Name": "QA", "AS Type": "REGUP", "Total Award": 10}),
}


@pytest.mark.parametrize("order", [1, -1])
def test_the_dam_reports_combine_in_any_order_without_double_counting(shelf, order):
    for name, content in list(DAM.items())[::order]:
        shelf.load({name: content})
    shelf.load({"bids_again.csv": DAM["bids.csv"].replace('"', "")})
    assert shelf.rows("resources", "resource", "qse", "kind", "train") == [
        ("B", "QA", "ESR", None),
        ("CC_1", "QA", "GEN", "CC"),
        ("CC_2", "QA", "GEN", "CC"),
        ("L", "QA", "LOAD", None),
        ("W", "QA", "IRR", None),
    ]
    assert shelf.rows("as_offers", "resource", "regup", "ecrs", "rrs_ufr") == [("CC_1", 14, 11, 0), ("L", 0, 0, 5)]
    assert [
        sum(each)
        for each in zip(*shelf.rows("as_positions", "regup", "nspin_sced", "nspin_manual", "ecrs_manual"), strict=True)
    ] == [D("12.5"), 0, 3, 1]
    assert [sum(each) for each in zip(*shelf.rows("dam_energy", "bought_mw", "sold_mw"), strict=True)] == [16, 80]


def test_a_supplemental_file_replaces_its_day_whenever_it_is_loaded(shelf):
    shelf.load({"bids_SUPPLEMENTAL.csv": report(bid(-1))})
    shelf.load({"bids.csv": report(bid(-6), bid(-7) | {"Hour Ending": 18})})
    assert shelf.rows("dam_energy", "bought_mw") == [(1,)]


def test_a_renamed_column_is_refused_rather_than_read_as_zero(shelf):
    with pytest.raises(InputError, match="no column RegUp Awarded"):
        shelf.load({"gen.csv": DAM["gen.csv"].replace("RegUp Awarded", "URS Award")})


def test_day_ahead_awards_stand_in_and_the_run_says_so(workspace, tmp_path):
    folder = Ruc().position(views=["ADJ"], regup=3).write(tmp_path / "inputs")
    (folder / "only.csv").write_text(DAM["only.csv"])
    run = workspace.run("2026-07-09", inputs=folder)
    assert [run.explain(name, qse="QA").as_dict()["value"] for name in ("RUPOSSNAP", "RUPOSADJ")] == ["10", "3"]
    assert "Day-Ahead awards stand in" in run.warnings()["kind"]


def test_cop_updates_rebuild_each_processs_snapshot_even_if_it_is_loaded_later(shelf):
    updates = [
        (10, "07/08/2026 14:30:00", "N"),
        (20, "07/08/2026 14:30:01", "N"),
        (30, "07/09/2026 11:00:00", "N"),
        (0, "07/09/2026 12:30:00", "Y"),
    ]
    shelf.load(
        {
            "updates.csv": report(
                *(plan(hsl, **{"Cancel Flag": flag, "Update Time": at, "Submit Time": at}) for hsl, at, flag in updates)
            )
        }
    )
    shelf.load(
        {
            "ruc_processes.csv": PROCESSES["ruc_processes.csv"] + "LAST,2026-07-09 13:00\n",
            "snapshot.csv": report(plan(40)),
        }
    )
    assert shelf.rows("cop", "snapshot", "hsl") == [("ADJ", 40), ("EARLY", 10), ("LATE", 30)]
    shelf.load(
        {"cop.csv": "snapshot,operating_day,hour_ending,resource,status,hsl,lsl\nLATE,2026-07-09,17,G,ON,31,0\n"}
    )
    assert shelf.rows("cop", "hsl") == [(40,), (10,), (31,)]


@pytest.mark.parametrize(
    ("option", "hours"),
    [("in-order", [(2, True, 3), (24, False, 25)]), ("25-is-repeat", [(2, True, 25), (3, False, 3)])],
)
def test_the_autumn_days_unflagged_hours_need_an_option(shelf, option, hours):
    file = {
        "snapshot.csv": report(*(plan(n, **{"Delivery Date": "11/01/2026", "Hour Ending": f"{n}:00"}) for n in (3, 25)))
    }
    with pytest.raises(InputError, match="--autumn-hours"):
        shelf.load(file)
    shelf.load(file, autumn_hours=option)
    assert shelf.rows("cop", "hour_ending", "repeated_hour", "hsl") == hours


def test_prices_factors_and_metered_generation(shelf):
    prices = "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,SettlementPointType,"
    prices += "SettlementPointPrice,DSTFlag\n"
    prices += "11/01/2026,2,1,LZ,LZ,20,Y\n11/01/2026,2,1,LZ,LZEW,21,Y\n"
    factors = "RUCTimestamp,DeliveryDate,DeliveryHour,ASType,ASDeploymentFactors,RepeatedHourFlag\n"
    factors += "07/09/2026 12:03:03,07/09/2026,17:00,REGDN,.3,N\n07/09/2026 13:03:03,07/09/2026,17:00,REGDN,.4,N\n"
    meters = (
        "Interval Time,Interval Number,Resource Code,Interval Value\n07/09/2026 23:59:59,96,G,7\n11/01/2026 "
        "01:14:59,9,G,8\n"
    )
    shelf.load({"a.csv": prices, "b.csv": factors, "c.csv": meters} | PROCESSES)
    assert shelf.rows("prices", "interval", "price") == [(9, 20)]
    assert shelf.rows("deployment_factors", "snapshot", "factor") == [("ADJ", D("0.4")), ("LATE", D("0.3"))]
    assert shelf.rows("metered_generation", "operating_day", "interval", "mwh") == [
        (date(2026, 7, 9), 96, 7),
        (date(2026, 11, 1), 9, 8),
    ]


def test_smart_meter_texas_on_both_clock_changes(shelf):
    def clock(n):
        return f"{n // 4 % 24:02}:{n % 4 * 15:02}"

    spring = [(n, n + 1, "" if 8 <= n < 12 else n + 1 - 4 * (n >= 12)) for n in range(96)]
    slots = [*((n, n + 1) for n in range(8)), (8, 5), *((n, n + 1) for n in range(5, 96))]
    rows = [("03/13/2022", *each) for each in spring] + [("11/06/2022", *slot, n) for n, slot in enumerate(slots, 1)]
    header = "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,"
    header += "ESTIMATED_ACTUAL,CONSUMPTION_SURPLUSGENERATION\n"
    shelf.load(
        {
            "export.csv": header
            + "".join(f"'0012,{day},,{clock(a)},{clock(b)},{kwh},A,Consumption\n" for day, a, b, kwh in rows)
        },
        meter_resource="MILL",
    )
    loaded = shelf.rows("ers_meter", "operating_day", "interval", "load_kwh", "resource", "site")
    assert Counter(row[0] for row in loaded) == {date(2022, 3, 13): 92, date(2022, 11, 6): 100}
    assert all(row[1:] == (row[1], row[1], "MILL", "0012") for row in loaded)


def test_the_later_posted_copy_and_the_later_supplemental_stand(shelf):
    shelf.load({"bids-31-AUG-26.csv": report(bid(-1)), "bids-02-SEP-26.csv": report(bid(-2))})
    assert shelf.rows("dam_energy", "bought_mw") == [(2,)]
    shelf.load({"supplemental_1.csv": report(bid(-3), bid(-4) | {"Hour Ending": 18})})
    shelf.load({"supplemental_2.csv": report(bid(-5))})
    assert shelf.rows("dam_energy", "bought_mw") == [(5,)]


def test_a_generators_supplemental_leaves_storage_alone(shelf):
    shelf.load({"esr.csv": DAM["esr.csv"], "gen_supplemental.csv": DAM["gen.csv"]})
    assert ("B",) in shelf.rows("resources", "resource")


def test_a_joined_file_may_not_hold_a_day_twice(shelf):
    shelf.load({"bids.csv": report(bid(-1)) + report(bid(-2) | {"Delivery Date": "07/10/2026"})})
    with pytest.raises(InputError, match="count twice"):
        shelf.load({"bids.csv": report(bid(-1)) * 2})


def test_options_for_the_users_files_leave_ercots_alone(shelf):
    shelf.load({"bids.csv": report(bid("-1.145"))}, dates="day-first", decimal="comma")
    assert shelf.rows("dam_energy", "operating_day", "bought_mw") == [(date(2026, 7, 9), D("1.145"))]
