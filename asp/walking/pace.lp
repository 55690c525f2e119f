% When a pedestrian waits at the kerb. The signal is a norm, and a weaker one than for drivers.
%
% In:  pace.lp, with gates of the kinds kerb and signal
% Out: event/2, cost/4

cost(2, red_light, 3, I) :- passes(I), light(I, red).

cost(1, hesitation, 2, I) :- halts(I), not light(I, red), vehicles(I), not light(I, green).
cost(1, hesitation, 3, I) :- halts(I), not light(I, _), not vehicles(I).
cost(1, hesitation, 5, I) :- halts(I), light(I, green).

held :- near_gate, light(1, red).
cost(1, hesitation, 2, 0) :- stays, not held.

event(wait(kerb), I) :- halts(I), in_time(I).
event(wait(kerb), 0) :- stays, near_gate.
event(wait, 0)       :- stays, not near_gate.
event(run_red, I)    :- passes(I), light(I, red).
