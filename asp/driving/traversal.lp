% How a vehicle moves over the lane graph.
%
% In:  agent(Kind), user(U), start(L, RemainingM, Cost), reach(M)
%      max_lane_changes(K), recovery(M)
%      lane(L, Type), length(L, M), open_to(L, U), edge(L, L2, successor|left|right)
%      mark(L, Side, Marking), abreast(L, Side, BehindM, AheadM), intersection_lane(L, Turn)
%      late(L, L2, Side)   optional: a lane change that the profile leaves out
% Out: initial/2 and transition/4 for the core, allowed_in_lane(L), lc(L, L2, Side, Marking)
%
% The traversal state is sigma(D, Via, K, DK, SideK): metres to the end of this lane, how the lane
% was entered, the lane changes so far, and the distance and side of the last of them.

#defined agent/1.
#defined open_to/2.
#defined edge/3.
#defined mark/3.
#defined abreast/4.
#defined intersection_lane/2.
#defined late/3.

opposite(left, right; right, left).
min_change_length(10).

% Type compatibility. A vehicle that is already where it should not be may carry on there.
allowed_in_lane(L) :- open_to(L, U), user(U).
allowed_in_lane(L) :- agent(bicycle), lane(L, (road; crosswalk)).
allowed_in_lane(L) :- start(L0, _, _), lane(L0, Type), lane(L, Type), not open_to(L0, U) : user(U).

beside(L, L2, Side, Marking) :- edge(L, L2, Side), mark(L, Side, Marking), Marking != barrier.

% A lane change is two hops: across and on, on and across, or a wide exit from a turn
hop(L, L2, Side, Marking) :- beside(L, M, Side, Marking), edge(M, L2, successor).
hop(L, L2, Side, Marking) :- edge(L, M, successor), beside(M, L2, Side, Marking).
hop(L, L3, Side, Marking) :- intersection_lane(L, Turn), opposite(Turn, Side),
                             edge(L, M, successor), not intersection_lane(M, Turn),
                             beside(M, L2, Side, Marking), edge(L2, L3, successor).

% Each pair of lanes is joined in one way only, so that a path has one reading
lc(L, L2, Side, Marking) :- hop(L, L2, Side, Marking), not edge(L, L2, successor),
                            Side <= Other : hop(L, L2, Other, _).

% The lanes must run side by side for long enough, in front of the vehicle
room(L, L2, Side, Behind, 0) :- lc(L, L2, Side, _), abreast(L, Side, Behind, _).
room(L, L2, Side, B, Ahead)  :- lc(L, L2, Side, _), opposite(Side, Back), length(L2, M),
                                abreast(L2, Back, Behind, Beyond), B = Behind - M,
                                Ahead = M + Beyond.

% Start on an occupied lane or, with room ahead, on its neighbour
entry(L2, Side, Marking, L) :- start(L, D, _), beside(L, L2, Side, Marking), not start(L2, _, _),
                               allowed_in_lane(L2), abreast(L, Side, _, Ahead),
                               min_change_length(Least), D + Ahead >= Least, may_change(0).
start_beside(L2, Side, L)   :- entry(L2, Side, _, L), L <= Other : entry(L2, _, _, Other).

initial(L, sigma(D, start, 0, 0, none)) :- start(L, D, _).
initial(L2, sigma(D, Side, 1, 0, Side)) :- start_beside(L2, Side, L), start(L, D, _).

% Drive on, or change lane, until the reach is covered. C5 and C6 prune here as well.
may_change(K) :- max_lane_changes(Most), K = 0..Most-1.
may_change(K) :- max_lane_changes(Most), K = Most..Most+1, waived(c5).
least_recovery(M) :- recovery(M), not waived(c6).
least_recovery(0) :- waived(c6).

transition(L, sigma(D, Via, K, DK, Last), L2, sigma(D + M, successor, K, DK, Last)) :-
    visited(L, sigma(D, Via, K, DK, Last)), reach(Reach), D < Reach,
    edge(L, L2, successor), allowed_in_lane(L2), length(L2, M).

transition(L, sigma(D, Via, K, DK, Last), L2, sigma(D + M, Side, K + 1, D, Side)) :-
    visited(L, sigma(D, Via, K, DK, Last)), reach(Reach), D < Reach, may_change(K),
    room(L, L2, Side, Behind, Ahead), not late(L, L2, Side), allowed_in_lane(L2), length(L2, M),
    min_change_length(Least), Behind + Ahead >= Least, D + Ahead >= Least,
    least_recovery(Recovery), D - DK >= Recovery : opposite(Side, Last).
