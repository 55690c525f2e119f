"""The kinds of gate and the lights, as the rules of pace spell them."""

from typing import Any, Final

SIGNAL: Final = "signal"
ALL_WAY_STOP: Final = "all_way_stop"
STOP_SIGN: Final = "stop_sign"
YIELD: Final = "yield"
CROSSWALK: Final = "crosswalk"
KERB: Final = "kerb"
CROSSING: Final = "crossing"
DEAD_END: Final = "dead_end"
CLOSED: Final = "closed"  # by a user's rules
OBSTACLE: Final = "obstacle"  # whatever stands in the lane; not part of the map
BARRIER: Final = "barrier"  # a fence, a wall or a guard rail, to those on foot
ROAD_EDGE: Final = "road_edge"  # to a vehicle that joins the road from a driveway or a car park
SITE: Final = "site"  # added by a user's rules, under a name of theirs

LINES: Final = [SIGNAL, ALL_WAY_STOP, STOP_SIGN, YIELD]  # that guard a junction
WAITED_AT: Final = [*LINES, CROSSWALK, KERB, CROSSING]  # for a turn to go
# Of two in one place, the earlier here counts.
GATE_KINDS: Final = [*WAITED_AT, DEAD_END, CLOSED, OBSTACLE, BARRIER, ROAD_EDGE, SITE]

UNKNOWN: Final = "unknown"
GREEN: Final = "green"
AMBER: Final = "amber"
RED: Final = "red"
FLASHING_RED: Final = "flashing red"  # the rules see a stop sign instead


def light_of(signal: Any, turn: str) -> str:
    """Of a Signal, or of None. An arrow for the turn overrides the round light.

    Arrows alone forbid the other turns.
    """
    if signal is None:
        return UNKNOWN
    arrows = [signal.green_arrows, signal.amber_arrows, signal.red_arrows]
    for place, light in enumerate((GREEN, AMBER, RED)):
        if turn in arrows[place]:
            return light
    if signal.colour != GREEN and signal.flashing:
        return FLASHING_RED if signal.colour == RED else UNKNOWN
    return RED if signal.colour == UNKNOWN and arrows[0] else signal.colour
