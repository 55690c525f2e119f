"""The named terms of a route's log-probability, each with its prior weight."""

from typing import NamedTuple

import numpy as np


class Feature(NamedTuple):
    prior: float  # the weight where the data says nothing; fitting is pulled towards it
    meaning: str
    fitted: bool = True


FEATURES = {
    "even_split": Feature(1.0, "its share if traffic split evenly at every fork"),
    "offset": Feature(-0.2, "the track is off the path"),
    "outside_lane": Feature(-0.5, "the track is outside the start lane"),
    "heading_error": Feature(-0.2, "the track points away from the path"),
    "miss_soon": Feature(-0.8, "as it steers now, it will be off the path within a second"),
    "diverging": Feature(-0.7, "as it steers now, it moves away from the path"),
    "turn": Feature(-0.5, "the path turns"),
    "turn_squared": Feature(0.0, "the path turns far"),
    "turn_early": Feature(0.0, "the path veers at once"),
    "steering_into_turn": Feature(0.4, "the track already steers into the turn"),
    "tight_bend": Feature(0.0, "the path has a bend that must be taken slowly"),
    "too_fast": Feature(-0.6, "the track is too fast for a bend ahead"),
    "braking_for_bend": Feature(0.6, "the track slows, as a bend ahead would need"),
    "lane_change": Feature(-2.8, "it changes lane now"),
    "later_lane_change": Feature(-1.5, "it changes lane further on"),
    "second_lane_change": Feature(-2.5, "it changes lane again"),
    "marking": Feature(-0.6, "it crosses a solid marking"),
    "drift": Feature(0.8, "the track drifts towards the other lane"),
    "drift_away": Feature(-2.0, "the track drifts away from the other lane"),
    "near_line": Feature(0.5, "the track is near the other lane"),
    "about_to_cross": Feature(3.0, "the drift takes the track over the line within two seconds"),
    "steep_change": Feature(-1.5, "the track crosses its lane too steeply to be changing lane"),
    "little_room": Feature(-1.0, "the lanes soon stop running side by side"),
    "tight_ahead": Feature(-1.0, "there is little room behind a vehicle in the other lane"),
    "tight_behind": Feature(-1.0, "there is little room ahead of a vehicle in the other lane"),
    "slow_leader": Feature(0.8, "a slower vehicle is ahead in the track's own lane"),
    "slow_lane": Feature(-0.5, "a slower vehicle is ahead in the other lane"),
    "usual_way": Feature(0.0, "fewer vehicles have lately driven this way than another"),
    "usual_way_further": Feature(0.0, "fewer vehicles have lately driven on along this way"),
    "faster_than_usual": Feature(0.0, "others have lately driven this way at another speed"),
    "lane_drop": Feature(-1.0, "the lane ends while the road goes on"),
    "blocked": Feature(-1.0, "something is in its way"),
    # Recordings cannot tell this one: along a way, a free walk takes the very same line.
    "open_ground": Feature(-2.5, "it follows no mapped way", fitted=False),
    "turn_from_rest": Feature(0.0, "the path turns, and the track is slow enough to go any way"),
    "turn_at_speed": Feature(0.0, "the path veers, and the track is fast"),
    "turn_unsettled": Feature(0.0, "the path veers, and the track has been changing its velocity"),
    "off_habit": Feature(0.0, "the path leads away from where the track has been heading"),
    "off_grid": Feature(0.0, "the path runs neither along the roads nor across them"),
    "norm_cost": Feature(-1.0, "the rules charge it for breaking a norm", fitted=False),
    "preference_cost": Feature(-0.7, "the rules charge it as less preferred", fitted=False),
    "barrier": Feature(-1.5, "the path soon meets a fence or a wall", fitted=False),
    "veers": Feature(-4.0, "a fallback veers, though there is a road to go by", fitted=False),
    "start_doubt": Feature(1.0, "the track may not be following that lane", fitted=False),
    "together": Feature(1.0, "what its other terms mean together, at this speed", fitted=False),
    "straight_on": Feature(1.0, "nothing on foot is likelier than walking on", fitted=False),
    "fallback_share": Feature(1.0, "the split between lanes and carrying on", fitted=False),
}
PRIORS = np.array([feature.prior for feature in FEATURES.values()])
# What tells no route from another alone, but may along with its features.
CONTEXT = ("speed", "acceleration", "steering", "bicycle", "signed_turn", "side")
# A user's rules and the starts' doubts keep their own weights, so the network does not see them.
NETWORK_INPUTS = (*(name for name, feature in FEATURES.items() if feature.fitted), *CONTEXT)
PLACE_OF: dict[str, int] = {name: place for place, name in enumerate((*FEATURES, *CONTEXT))}
