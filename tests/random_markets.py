"""Small random RUC markets, for property tests."""

from random import Random

from tests.scenarios import D, Ruc

QSES = ["QA", "QB", "QC"]
VIEWS = ("P1", "P2", "ADJ")
SERVICES = ["regup", "regdn", "rrs_pfr", "rrs_ufr", "rrs_ffr", "ecrs", "nspin", "drrs"]
POSITIONS = [*SERVICES[:5], "ecrs_sced", "ecrs_manual", "nspin_sced", "nspin_manual", "drrs"]
HOURS = [17, 18]


def random_market(seed):
    """Two processes over two hours. Every resource is On-Line with a plan that it can meet."""
    random, market = Random(seed), Ruc(bare=True).process("P2", "12:00")

    def number(low, high):
        return D(random.randint(low * 1000, high * 1000)) / 1000

    def some(names, low, high):
        return {name: number(low, high) for name in names if random.random() < 0.7}

    market.resource("GIVEN", qse="QA").commit("GIVEN", "P1", HOURS, make_whole=-number(100, 9000))
    market.resource("COMPUTED", qse="QB").commit("COMPUTED", "P2", HOURS).costs("COMPUTED", 0, number(40, 70), 30)
    market.runs("COMPUTED", HOURS, number(5, 30), number(10, 60))
    for name in ("GIVEN", "COMPUTED"):
        market.plan(name, "OFF", number(100, 400), 50, VIEWS[:2], HOURS).plan(name, "ONRUC", 400, 50, ["ADJ"], HOURS)
    for qse in QSES:
        fleet = {f"{qse}_{n}": random.choice(["GEN", "ESR", "ESR", "LOAD", "CLR"]) for n in range(3)}
        for name, kind in fleet.items():
            market.resource(name, kind, qse)
        for hour in HOURS:
            market.load(qse, number(20, 300), [hour])
            for view in VIEWS:
                market.hourly("as_positions", [hour], [view], qse=qse, **some(POSITIONS, -5, 30))
                for name, kind in fleet.items():
                    charge = (
                        {"min_soc": number(0, 10), "max_soc": number(50, 70), "hbsoc": number(20, 45)}
                        if kind == "ESR"
                        else {}
                    )
                    status = "ON" if kind in ("GEN", "ESR") else "ONL"
                    market.plan(
                        name,
                        status,
                        number(30, 70),
                        -40 if charge else 10,
                        [view],
                        [hour],
                        **charge,
                        **some(SERVICES, 0, 40),
                    )
                    market.hourly("as_offers", [hour], [view], resource=name, **some(SERVICES, 0, 40))
    for service in ("REGUP", "REGDN", "RRS", "ECRS", "NSPIN", "DRRS"):
        market.hourly("deployment_factors", HOURS, VIEWS, service=service, factor=random.choice([0, 1, number(0, 1)]))
    return market
