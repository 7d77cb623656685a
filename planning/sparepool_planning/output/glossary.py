"""What each column of the workbook means, in a planner's words. It is a note on the header."""

AVAILABILITY = "The share of time for which every installed unit of this part is working."

PLAN = {
    "part": "The part number, as in the catalogue.",
    "status": "optimal: proved the cheapest. feasible: meets its target, but is not proved the "
    "cheapest for this part alone; if the note says unchecked, it may miss the target. "
    "Any other word: there is no plan, and the note says why.",
    "spares": "How many spares to own, counting those away for repair.",
    "availability": AVAILABILITY,
    "target_availability": "The least availability asked of this part alone. Empty if it has none.",
    "total_cost": "The cost of a year: holding, transfers and emergencies together.",
    "holding_cost": "The yearly cost of owning the spares.",
    "lateral_cost": "The yearly cost of transfers, when one warehouse borrows from another.",
    "emergency_cost": "The yearly cost of failures that find no spare anywhere.",
    "gap": "At most how much cheaper the best stock for this part alone could be. 0% is a proof.",
    "evaluator": 'How the figures were worked out. All but "exact" give estimates.',
    "spares_today": "How many spares the stock table lists.",
    "availability_today": "The availability with today's stock.",
    "total_cost_today": "The cost of a year with today's stock.",
    "saving": "Today's yearly cost less the plan's. It leaves out the one-off cost of buying and "
    "moving. It is negative where meeting the target costs more.",
    "buy": "How many spares to buy.",
    "move": "How many spares to send from one warehouse to another.",
    "release": "How many spares are not needed, and can be sold or not replaced.",
    "purchase_cost": "The one-off price of the spares to buy. Empty if the part has no unit_price.",
    "actions": "What to buy, move and release, in words.",
    "note": "Why there is no plan, or what to know about the figures.",
}
STOCK = {"quantity": "How many spares the warehouse should own under the plan."}
ACTIONS = {
    "action": "buy, move, or release a spare that is not needed.",
    "cost": "The one-off cost: the unit price for a purchase, a transfer's cost for a move.",
    "saving": "How much more a year the plan would cost without this move.",
    "payback_years": "How long the move takes to repay its cost. Empty if it never does.",
    "note": "Marks a move that takes years to repay, and says whether it can be left out.",
}
PURCHASES = {
    "order": "Buy from the top: those remove the most downtime for the money.",
    "where": "The warehouses that get the spares.",
    "price": "The one-off price of these spares.",
    "holding_per_year": "The yearly cost of owning these spares. It stands in for the price, "
    "because some part to buy has no unit_price.",
    "downtime_removed_hours": "How many hours a year less equipment waits for a spare.",
    "running_total": "The money for this row and all above it. Stop where your budget ends.",
    "availability": "The share of time for which all parts work at once, after the moves, the "
    "releases and the purchases down to this row.",
}
WAREHOUSES = {
    "failures_per_year": "The failures of all parts that this warehouse serves.",
    "spares": "The spares of all parts to keep here.",
    "availability": "The share of time for which all the equipment that it serves works at once.",
    "spares_today": "The spares of all parts that it owns today.",
    "availability_today": "The same availability, with today's stock.",
}
TARGETS = {
    "covers": "The parts and warehouses that the target counts together.",
    "achieved": "What the plan gives. If there is no plan, the best at any cost.",
    "met": "Yes, no, or unchecked if it rests on estimates that no simulation confirmed in time.",
    "today": "What today's stock gives. Empty if that is not known.",
    "price": "The yearly saving from relaxing the target by one unit: an hour of downtime a year "
    "for each machine, an hour of mean wait, or a percentage point of the share.",
    "relaxing_saves": "The same price, worked out for a slightly looser target.",
}
REASONS = {
    "failures_per_year": "The failures of this part at all warehouses together.",
    "lot_size": "How many spares one failure takes.",
    "replenishment_days": "The mean time until a used spare is repaired or replaced.",
    "holding_per_year": "The cost of owning one spare for a year.",
    "unit_price": "The price of one spare.",
    "availability": AVAILABILITY,
    "availability_one_fewer": "The availability with one spare, or one lot, fewer than the plan.",
    "extra_cost_one_fewer": "What that would add to the yearly cost. Negative is cheaper.",
    "availability_one_more": "The availability with one spare, or one lot, more than the plan.",
    "extra_cost_one_more": "What that would add to the yearly cost. Negative is cheaper.",
    "cautions": "Why the failure log may be a poor guide to this part's future.",
}
PROBLEMS = {
    "severity": "An error keeps its part out of the plan. A warning stops nothing.",
    "file": "The file or sheet of the catalogue to correct.",
}
