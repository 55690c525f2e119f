"""What lanelets and their tags mean: shape, links, markings, users and rules."""

import numpy as np
import pytest
import shapely
from map_builder import MapBuilder, arc, id_pairs, lane_with

from reasonable_motion_ros.maps.road_map import ControlKind, LaneKind, Marking, Turn

DASHED, SOLID, TRANSITIONAL = Marking.DASHED, Marking.SOLID, Marking.TRANSITIONAL


def one_lane(left, right, **options):
    builder = MapBuilder()
    builder.lanelet(left, right, **options)
    return builder.read().lanes[0]


@pytest.mark.parametrize("left_step", [1, -1])
@pytest.mark.parametrize("right_step", [1, -1])
def test_the_direction_is_the_one_with_the_left_bound_on_the_left(left_step, right_step):
    lane = one_lane([(0, 2, 1), (9, 2, 3)][::left_step], [(0, 0, 1), (9, 0, 3)][::right_step])
    assert lane.centre.tolist() == [[0, 1, 1], [9, 1, 3]]


UNEVEN = {
    "u-turn": (
        [(-60, -2), *arc((0, 0), 2, -90, 90), (-3, 2)],
        [(-60, -6), *arc((0, 0), 6, -90, 90), (-3, 6)],
    ),
    "u-turn with skewed ends": (
        [(-30, -2), *arc((0, 0), 2, -90, 90), (-4, 2)],
        [(-10, -6), *arc((0, 0), 6, -90, 90), (-25, 6)],
    ),
    "ramp": ([(-200, -15), *arc((0, 0), 15, -90, 150)], [(-170, -19), *arc((0, 0), 19, -90, 150)]),
    "ring": (arc((0, 0), 10, 0, 350, 40), arc((0, 0), 14, 0, 350, 60)),
}


@pytest.mark.parametrize("shape", UNEVEN)
def test_the_centre_keeps_to_the_middle_between_uneven_bounds(shape):
    left, right = UNEVEN[shape]
    lane = one_lane(left, right)
    centre = shapely.linestrings(lane.centre[:, :2])
    assert shapely.polygons([*left, *right[::-1]]).buffer(0.01).covers(centre)
    assert min(centre.distance(shapely.linestrings(bound)) for bound in (left, right)) > 1.4


@pytest.mark.parametrize("inner", [[(0, 0)], [(0, 0), (0, 0)]])
def test_a_turn_whose_inner_bound_has_no_length_is_routable(inner):
    builder = MapBuilder()
    before = builder.lanelet([(-10, 0), (0, 0)], [(-10, -4), (0, -4)])
    turn = builder.lanelet(inner, arc((0, 0), 4, -90, 0)[::-1])
    after = builder.lanelet([(0, 0), (0, 10)], [(4, 0), (4, 10)])
    road_map = builder.read()
    assert id_pairs(road_map, road_map.successors) == {(before, turn), (turn, after)}
    assert np.hypot(*lane_with(road_map, turn).centre[:, :2].T) == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("step", [1, -1])
def test_a_drawn_centreline_is_followed(step):
    drawn = [(0, 1), (10, 3), (20, 1)]
    lane = one_lane([(0, 4), (20, 4)], [(0, 0), (20, 0)], centerline=drawn[::step])
    assert lane.centre[:, 1] == pytest.approx(np.interp(lane.centre[:, 0], *np.transpose(drawn)))
    assert (np.diff(lane.centre[:, 0]) > 0).all()


def test_a_ring_of_lanelets_is_closed():
    builder = MapBuilder()
    for start in (0, 120, 240):
        builder.lanelet(*(arc((0, 0), radius_m, start, start + 120) for radius_m in (10, 14)))
    assert builder.read().successors == [(0, 1), (1, 2), (2, 0)]


PAINT = {"type": "line_thin"}


@pytest.mark.parametrize("is_inverted", [False, True])
@pytest.mark.parametrize(
    ("tags", "from_left", "from_right"),
    [
        ({}, Marking.UNMARKED, Marking.UNMARKED),
        ({"type": "virtual", "subtype": "solid"}, Marking.UNMARKED, Marking.UNMARKED),
        ({**PAINT, "subtype": "dashed"}, DASHED, DASHED),
        ({**PAINT, "subtype": "solid_solid"}, SOLID, SOLID),
        ({**PAINT, "subtype": "dashed_solid"}, TRANSITIONAL, SOLID),
        ({**PAINT, "subtype": "solid_dashed"}, SOLID, TRANSITIONAL),
        ({**PAINT, "subtype": "solid", "lane_change": "yes"}, DASHED, DASHED),
        ({**PAINT, "subtype": "dashed", "lane_change": "no"}, SOLID, SOLID),
        ({"lane_change:left": "yes", "lane_change:right": "no"}, SOLID, TRANSITIONAL),
        ({"type": "curbstone", "subtype": "low"}, SOLID, SOLID),
        ({"type": "curbstone", "subtype": "high"}, Marking.BARRIER, Marking.BARRIER),
        ({"type": "guard_rail"}, Marking.BARRIER, Marking.BARRIER),
    ],
)
def test_markings_as_seen_from_each_side(tags, from_left, from_right, is_inverted):
    builder = MapBuilder()
    line = builder.way([(0, 0), (20, 0)][:: -1 if is_inverted else 1], **tags)
    builder.lanelet([(0, 3), (20, 3)], line)
    builder.lanelet(line, [(0, -3), (20, -3)])
    road_map = builder.read()
    seen = [road_map.lanes[0].right_marking, road_map.lanes[1].left_marking]
    assert seen[:: -1 if is_inverted else 1] == [from_left, from_right]
    assert road_map.neighbours == [(1, 0)]


def test_neighbours_need_coincident_bounds_the_same_direction_and_the_same_height():
    builder = MapBuilder()
    own = builder.straight((0, 0), (30, 0))
    builder.unshare()
    beside = builder.straight((0, -3.52), (30, -3.52))
    builder.straight((30, 3.5), (0, 3.5))
    builder.straight((0, 3.5, 6), (30, 3.5, 6))
    road_map = builder.read()
    assert id_pairs(road_map, road_map.neighbours) == {(beside, own)}
    assert road_map.has_height


@pytest.mark.parametrize(("width_m", "offset_m"), [(7.0, 1.75), (3.2, 0.5), (2.0, 0.0)])
@pytest.mark.parametrize("keeps_left", [False, True])
def test_each_direction_of_a_two_way_lane_keeps_to_its_side(width_m, offset_m, keeps_left):
    builder, side = MapBuilder(), 1 if keeps_left else -1
    builder.straight((0, 50 + 2 * side), (30, 50 + 2 * side))
    builder.straight((30, 50 - 2 * side), (0, 50 - 2 * side))
    a, b = (builder.straight((x, 0), (x + 20, 0), width_m, one_way="no") for x in (0, 20))
    road_map = builder.read()
    assert road_map.left_hand_traffic is keeps_left
    east, west = (lane for lane in road_map.lanes if lane.id == a)
    assert east.centre[:, :2] == pytest.approx(np.c_[[0, 20], [side * offset_m] * 2])
    assert west.centre[:, :2] == pytest.approx(np.c_[[20, 0], [-side * offset_m] * 2])
    assert id_pairs(road_map, road_map.successors) == {(a, b), (b, a)}
    assert len(road_map.successors) == 2


def test_a_two_way_lane_meets_a_one_way_lane_without_a_step():
    builder = MapBuilder()
    builder.straight((0, 0), (30, 0), 7, one_way="false")
    builder.straight((30, 0), (60, 0), 7)
    two_way, one_way, _ = builder.read().lanes
    assert two_way.centre[-1] == pytest.approx(one_way.centre[0])
    assert two_way.centre[0, 1] == pytest.approx(-1.75)


def test_a_two_way_lane_that_ends_in_a_point_gives_no_u_turn():
    builder = MapBuilder()
    builder.lanelet([(0, 3), (20, 0)], [(0, -3), (20, 0)], one_way="no")
    assert builder.read().successors == []


@pytest.mark.parametrize(
    ("tags", "kind", "users"),
    [
        ({"subtype": ""}, "road", "vehicle bus bicycle"),
        ({"subtype": "highway"}, "road", "vehicle bus"),
        ({"subtype": "road_shoulder"}, "shoulder", "vehicle bus bicycle"),
        ({"subtype": "bus_lane", "bicycle": "yes"}, "bus", "bus bicycle"),
        ({"subtype": "bicycle_lane"}, "bicycle", "bicycle"),
        ({"subtype": "crosswalk"}, "crosswalk", "pedestrian bicycle"),
        ({"participant:vehicle": "yes"}, "road", "vehicle bus bicycle"),
        ({"participant:bicycle": "no"}, "road", "vehicle bus"),
        ({"participant:vehicle:bus": "yes"}, "bus", "bus"),
        ({"participant:pedestrian": "yes"}, "walkway", "pedestrian"),
    ],
)
def test_who_may_use_a_lane(tags, kind, users):
    lane = one_lane([(0, 2), (9, 2)], [(0, 0), (9, 0)], **tags)
    assert (lane.kind.value, lane.users) == (kind, set(users.split()))


def test_doubtful_tags_are_warned_of_and_rails_are_skipped():
    builder = MapBuilder()
    odd = builder.straight(
        (0, 0), (9, 0), subtype="raod", speed_limit="fast", turn_direction="left"
    )
    rail = builder.straight((0, 9), (9, 9), subtype="rail")
    road_map = builder.read()
    (lane,) = road_map.lanes
    assert (lane.kind, lane.speed_limit_mps, lane.turn) == (LaneKind.ROAD, None, Turn.LEFT)
    assert [note.id for note in road_map.warnings] == [odd, odd]
    assert [note.id for note in road_map.skipped] == [rail]


@pytest.mark.parametrize(
    ("text", "mps"),
    [("36", 10), ("36 km/h", 10), ("7,2kmh", 2), ("25mph", 11.176), ("de274-90", 25), ("5 m/s", 5)],
)
def test_speed_limits_come_from_tags_and_from_signs_which_win(text, mps):
    builder = MapBuilder()
    builder.straight((0, 0), (9, 0), speed_limit=text)
    ruled, signed = (builder.straight((0, y), (9, y), speed_limit="3") for y in (10, 20))
    builder.rule("speed_limit", on=[ruled], tags={"sign_type": text})
    builder.rule("speed_limit", on=[signed], refers=[builder.way([(0, 30)], subtype=text)])
    assert [lane.speed_limit_mps for lane in builder.read().lanes] == pytest.approx([mps] * 3)


def junction():
    """A lane from the west and a lane from the south, and a stop line near the end of each."""
    builder = MapBuilder()
    lanes = builder.straight((-30, 0), (-5, 0)), builder.straight((0, -30), (0, -5))
    ends = [(-6, -2), (-6, 2)], [(-2, -6), (2, -6)]
    return builder, lanes, [builder.way(points, type="stop_line") for points in ends]


def controls(road_map):
    return [(c.kind, c.lane, c.line[0, :2].tolist(), c.priority_lanes) for c in road_map.controls]


@pytest.mark.parametrize("is_swapped", [False, True])
@pytest.mark.parametrize(
    ("sign", "kind"),
    [(sign, ControlKind.STOP) for sign in ("stop_sign", "de206", "usR1-1")]
    + [(sign, ControlKind.YIELD) for sign in ("de205", "usR1-2")],
)
def test_a_sign_says_whether_to_stop_or_to_yield(sign, kind, is_swapped):
    builder, (west, south), lines = junction()
    post = builder.way([(-8, -3), (-8, -4)], type="traffic_sign", subtype=sign)
    refers, line = (lines[0], post) if is_swapped else (post, lines[0])
    members = {"refers": [refers], "ref_line": [line]}
    builder.rule("right_of_way", [west, south], yield_=[west], right_of_way=[south], **members)
    builder.rule("traffic_sign", [west], **members)
    assert controls(builder.read()) == [(kind, 0, [-6, -2], (1,)), (kind, 0, [-6, -2], ())]


def test_each_lane_of_an_all_way_stop_gets_its_own_line():
    builder, lanes, lines = junction()
    builder.rule("all_way_stop", lanes, yield_=lanes, ref_line=lines[::-1])
    kind = ControlKind.ALL_WAY_STOP
    assert controls(builder.read()) == [(kind, 0, [-6, -2], ()), (kind, 1, [-2, -6], ())]


def test_a_junction_lane_gets_the_line_behind_it_and_not_the_oncoming_one():
    builder = MapBuilder()
    across = builder.straight((-5, 0), (5, 0))
    lines = [builder.way([(5, 1.75), (5, 5)]), builder.way([(-5, -2), (-5, 2)])]
    builder.rule("all_way_stop", yield_=[across], ref_line=lines)
    assert controls(builder.read()) == [(ControlKind.ALL_WAY_STOP, 0, [-5, -2], ())]


def test_a_yielding_lane_waits_at_its_road_marking():
    builder, (west, south), lines = junction()
    builder.rule("right_of_way", [south], yield_=[west], right_of_way=[south])
    builder.rule("road_marking", [west], refers=[lines[0]])
    assert controls(builder.read()) == [(ControlKind.YIELD, 0, [-6, -2], (1,))]


@pytest.mark.parametrize("is_referred_to", [True, False])
def test_a_signal_binds_the_lanes_that_refer_to_it_or_else_cross_its_line(is_referred_to):
    builder, (_, south), lines = junction()
    rule = builder.rule("traffic_light", [south] * is_referred_to, ref_line=[lines[1]])
    road_map = builder.read()
    assert controls(road_map) == [(ControlKind.SIGNAL, 1, [-2, -6], ())]
    assert road_map.controls[0].id == rule
    assert bool(road_map.warnings) is not is_referred_to


def test_a_signal_on_a_two_way_lane_binds_the_direction_towards_its_line():
    builder = MapBuilder()
    lane = builder.straight((0, 0), (30, 0), 7, one_way="no")
    builder.rule("traffic_light", [lane], ref_line=[builder.way([(1, 0), (1, 3)])])
    road_map = builder.read()
    assert [road_map.lanes[c.lane].centre[-1, 0] for c in road_map.controls] == [0]


def test_a_signal_found_by_its_line_spares_an_oncoming_lane_that_clips_it():
    builder = MapBuilder()
    for start, end in (((0, 0), (20, 0)), ((0, 3.5), (20, 3.5)), ((20, 6), (0, 4))):
        builder.straight(start, end)
    builder.rule("traffic_light", ref_line=[builder.way([(10, -2), (10, 5.3)])])
    assert [control.lane for control in builder.read().controls] == [0, 1]


def test_a_crosswalk_signal_holds_people_at_either_kerb():
    builder = MapBuilder()
    builder.rule("traffic_light", [builder.straight((0, -5), (0, 5), subtype="crosswalk")])
    assert [c.line[:, 1].tolist() for c in builder.read().controls] == [[-5, -5], [5, 5]]


def test_unused_and_absent_rules_are_listed():
    builder, (west, _), _ = junction()
    unused = builder.rule("detection_area", [west])
    builder.relations[west][0]["regulatory_element"].append(999)
    road_map = builder.read()
    assert [note.id for note in road_map.skipped] == [unused]
    assert [note.id for note in road_map.warnings] == [west]


def test_people_can_turn_from_a_crosswalk_either_way_along_a_walkway_and_back():
    builder = MapBuilder()
    builder.straight((0, 0), (40, 0), 2, subtype="walkway")
    builder.straight((15, 1.3), (15, 9), 3, subtype="crosswalk")
    road_map = builder.read()
    ends = [lane.centre[[0, -1], :2].round().astype(int).tolist() for lane in road_map.lanes]
    trips = {(*ends[a][0], *ends[b][1]) for a, b in road_map.successors}
    places = (0, 0), (40, 0), (15, 9)
    assert trips == {(*start, *end) for start in places for end in places if start != end}


@pytest.mark.parametrize("paint", ["zebra", "pedestrian_marking"])
def test_two_parallel_painted_lines_make_a_crosswalk(paint):
    builder = MapBuilder()
    builder.straight((0, 0), (60, 0))
    builder.way([(10, -5), (10, 1)], type=paint)
    builder.way([(10, 5), (10, 1)], type=paint)
    builder.way([(14, 5), (14, -5), (24, -5)], type=paint)  # bends into the next crosswalk
    builder.way([(14, -8), (24, -8)], type=paint)
    alone = builder.way([(50, -5), (50, 5)], type=paint)
    road_map = builder.read()
    crosswalks = [lane for lane in road_map.lanes if lane.kind is LaneKind.CROSSWALK]
    assert {tuple(lane.centre[:, :2].ravel()) for lane in crosswalks} == {
        (12, -5, 12, 5),
        (12, 5, 12, -5),
        (14, -6.5, 24, -6.5),
        (24, -6.5, 14, -6.5),
    }
    assert len({lane.id for lane in crosswalks}) == 2
    assert [note.id for note in road_map.skipped] == [alone]
