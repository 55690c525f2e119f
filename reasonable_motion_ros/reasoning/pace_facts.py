"""The input of `asp/pace.lp` for one route, as a few numbers that can be a key."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from reasonable_motion_ros.core.inputs import KINDS
from reasonable_motion_ros.reasoning.gate_kinds import AMBER, GATE_KINDS, GREEN, RED, SITE

GATES: Final = 3  # the most that are reasoned about on one route
IDLE_S: Final = [1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0]  # idle(N) has stood for N of these
ROOMS: Final = ["none", "lane", "beside", "oncoming"]
ON_A_CROSSWALK: Final = "comes_to(cross,crosswalk)"

# Each atom by the name under which it is stated. In those of a gate, # stands for its number.
OF_TRACK: Final = {
    **{kind: f"agent({kind})" for kind in KINDS},
    **{
        name: name
        for name in (
            *("near_gate", "at_gate", "in_junction", "standing", "has_slowed", "leader"),
            *("steady_leader", "slow_leader", "leader_leaves", "gap_opens", "contested", "arrived"),
            *("braking", "rests_in_time", "solid_line", "opposed", "swings_out"),
        )
    },
    **{room: f"room({room})" for room in ROOMS[1:]},
    **{f"idle({level + 1})": f"idle({level + 1})" for level in range(len(IDLE_S))},
}
OF_GATE: Final = {
    **{kind: "added(#)" if kind == SITE else f"gate(#,{kind})" for kind in GATE_KINDS},
    **{light: f"light(#,{light})" for light in (GREEN, AMBER, RED)},
    **{
        name: f"{name}(#)"
        for name in (
            *("can_stop", "brakes", "in_time", "blocked", "passable", "abrupt", "queued"),
            *("turns_green", "may_be_red", "vehicles", "walkers"),
        )
    },
}
_BIT: Final = {
    name: 1 << place for table in (OF_TRACK, OF_GATE) for place, name in enumerate(table)
}

INPUTS: Final = (  # every atom that those can stand for, and the others that name no place
    *OF_TRACK.values(),
    *[atom.replace("#", str(slot + 1)) for slot in range(GATES) for atom in OF_GATE.values()],
    *[
        f"route_turn({n},{turn})"
        for n in range(GATES + 1)
        for turn in ("left", "straight", "right")
    ],
    *[f"turn_on_red({side})" for side in ("left", "right")],
    *[f"red_arrow({slot + 1})" for slot in range(GATES)],
    *[
        f"comes_to({how},{why})"
        for how in ("stand", "pause", "crawl")
        for why in (*range(1, GATES + 1), "leader", "in_lane")
    ],
    ON_A_CROSSWALK,
)


@final
@mypyc_attr(acyclic=True)
class Facts:
    """Of a track on a route, or of one of its gates."""

    def __init__(self) -> None:
        self.bits: i64 = 0

    def state(self, name: str, holds: bool = True) -> None:
        if holds:
            self.bits |= _BIT[name]

    def holds(self, name: str) -> bool:
        return self.bits & _BIT[name] != 0


def atoms_of(of_track: int, of_gates: tuple[int, ...]) -> list[str]:
    """From the bits of each."""
    atoms = [atom for name, atom in OF_TRACK.items() if of_track & _BIT[name]]
    for slot, bits in enumerate(of_gates):
        own = [atom for name, atom in OF_GATE.items() if bits & _BIT[name]]
        atoms += [atom.replace("#", str(slot + 1)) for atom in own]
    return atoms
