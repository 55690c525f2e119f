% When something indoors stands still.
%
% In:  pace.lp, with gates of the kinds obstacle (something stands in the way), dead_end and closed
% Out: event/2, cost/4

cost(2, blocked_lane, 1, I) :- passes(I), gate(I, obstacle).
cost(2, off_graph, 5, I)    :- passes(I), gate(I, dead_end).
cost(1, pull_away, 1, 0)    :- standing, not stays.

event(stop(Kind), I) :- halts(I), in_time(I), gate(I, Kind).
event(leave_map, I)  :- passes(I), gate(I, dead_end).
event(pull_away, 0)  :- standing, not stays.
event(wait, 0)       :- stays.
