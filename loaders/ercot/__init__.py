"""ERCOT's layouts, recognised by header. Each module maps one onto our tables."""

from loaders.ercot import (
    cop,
    dam_energy,
    dam_offers,
    dam_resources,
    dam_services,
    extracts,
    factors,
    generation,
    prices,
    smart_meter,
)
from loaders.ercot.layout import Layout

MODULES = (cop, dam_resources, dam_offers, dam_energy, dam_services, generation, prices, factors, smart_meter, extracts)
LAYOUTS: list[Layout] = [layout for module in MODULES for layout in module.LAYOUTS]
REPORT_TABLES = {layout.target.name: layout.target for layout in LAYOUTS if layout.target.is_report}
UNUSED = {
    "AS Only Offer MW1": "AS-only offers belong to no resource; their awards are read",
    "Energy Only Bid MW1": "energy bids are not needed; their awards are read",
    "Energy Only Offer MW1": "energy-only offers are not needed; their awards are read",
    "OperDay": "system load by zone names no QSE",
    "STATUS001": "an extract's status flags are not needed",
}
"""A heading that marks a known report of no use here, and why."""
