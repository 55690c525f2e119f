% Trucks keep out of the leftmost lane of a road with several lanes.
% One that is there already may stay, at the cost of a broken norm.

leftmost(L) :- edge(L, _, right), not mark(L, left, _).
in_left_lane(S) :- at(L, S), leftmost(L), agent(truck).

:- in_left_lane(S), changed_lane(S, left).

cost(2, truck_in_left_lane, 3, 0) :- last(S), in_left_lane(S).
event(keep_right, S) :- changed_lane(S, right), started_on(L), leftmost(L), agent(truck).
