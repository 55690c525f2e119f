% Which paths a vehicle may take, and what they cost.
%
% In:  the chosen path, traversal.lp, braking_distance(M), frontier(L) where the facts end
% Out: changed_lane(S, Side), complete, dead_end, metres_covered(D, S), violated/1, cost/4

#defined frontier/1.

changed_lane(S, Side) :- state(sigma(_, Side, _, _, _), S), opposite(Side, _).

% A path is complete when it covers the reach or the road ends
goes_on(L) :- edge(L, L2, successor), allowed_in_lane(L2), not frontier(L).
complete   :- last(S), at(L, S), not goes_on(L).
dead_end   :- last(S), at(L, S), not goes_on(L), not frontier(L).
complete   :- state(sigma(D, _, _, _, _), _), reach(Reach), D >= Reach.

metres_covered(D, S) :- state(sigma(D, _, _, _, _), S).

% C4 minimum travel, C5 the budget of lane changes, C6 recovery between opposite changes
violated(c4) :- last(S), state(sigma(D, _, _, _, _), S), braking_distance(M), D < M, not complete.
violated(c5) :- state(sigma(_, _, K, _, _), _), max_lane_changes(Most), K > Most.
violated(c6) :- changed_lane(S+1, Side), opposite(Side, Last), state(sigma(D, _, _, DK, Last), S),
                recovery(M), D - DK < M.

% Norms: a change is charged for the mildest marking at which it can be made
marking_cost(dashed, 0; unmarked, 0; transitional, 1; solid, 5).

crosses(0, Marking)   :- at(L2, 0), start_beside(L2, Side, L), entry(L2, Side, Marking, L).
crosses(S+1, Marking) :- move(L, L2, S+1), lc(L, L2, _, Marking), not milder(L, L2, Marking).
milder(L, L2, Marking) :- lc(L, L2, _, Marking), marking_cost(Marking, C),
                          lc(L, L2, _, Other), marking_cost(Other, Less), Less < C.

cost(2, marking, C, S) :- crosses(S, Marking), marking_cost(Marking, C), C > 0.

% Preferences: few lane changes, from a start lane that fits the heading
started_on(L) :- at(L, 0), start(L, _, _).
started_on(L) :- at(L2, 0), start_beside(L2, _, L).

cost(1, lane_change, 1, S) :- changed_lane(S, _).
cost(1, start_lane, C, 0)  :- started_on(L), start(L, _, C), C > 0.
