% Where a pedestrian may walk: along the mapped ways, or freely over open ground.
%
% In:  start(L, RemainingM, Cost), reach(M), lane(L, Type), length(L, M), edge(L, L2, successor),
%      walkable(L), frontier(L), bearing(Degrees) to the left of the heading
% Out: initial/2 and transition/4 for the core, complete, metres_covered(D, S), violated/1,
%      cost/4, and the events start_lane(L), cross(crosswalk), walk(along), walk(free)
%
% The traversal state is sigma(D, K): metres to the end of this lane, and the crossings begun.

#defined start/3.
#defined bearing/1.
#defined lane/2.
#defined length/2.
#defined edge/3.
#defined walkable/1.
#defined frontier/1.

max_crossings(2).

initial(L, sigma(D, 0))               :- start(L, D, _).
initial(ground(Degrees), sigma(0, 0)) :- bearing(Degrees).

steps_off(L, L2, 1) :- edge(L, L2, successor), lane(L2, crosswalk), not lane(L, crosswalk).
steps_off(L, L2, 0) :- edge(L, L2, successor), walkable(L2), not steps_off(L, L2, 1).

transition(L, sigma(D, K), L2, sigma(D + M, K + Crossing)) :-
    visited(L, sigma(D, K)), reach(Reach), D < Reach, steps_off(L, L2, Crossing), length(L2, M),
    max_crossings(Most), K + Crossing <= Most.

% A walk covers the reach, unless the way ends
goes_on(L, Sigma) :- transition(L, Sigma, _, _).
complete          :- last(S), at(L, S), state(Sigma, S), not goes_on(L, Sigma).
violated(c4)      :- moved(0), not complete.

metres_covered(D, S) :- state(sigma(D, _), S).

cost(1, start_lane, C, 0) :- at(L, 0), start(L, _, C), C > 0.

on(Type, S) :- at(L, S), lane(L, Type).

event(start_lane(L), -1)   :- at(L, 0), start(L, _, _).
event(walk(free), 0)       :- at(ground(_), 0).
event(walk(along), S)      :- on(walkway, S), not on(walkway, S-1).
event(cross(crosswalk), S) :- on(crosswalk, S), not on(crosswalk, S-1).
