% Where a robot or a person may go on a route graph, whose directed edges are the nodes here.
%
% In:  start(L, RemainingM, Cost), reach(M), decimetres(L, Length), frontier(L)
%      way(L, L2, straight|left|right|back)   L2 leaves the point at which L arrives
%      region(L, Name), door(L, Name), penalty(L, C), slow(L, C)
%      same_edge(L, L2)   two pieces of one long edge
% Out: initial/2 and transition/4 for the core, complete, dead_end, violated/1, cost/4, and the
%      events start_lane(L), turn(Side), turn_back, enter(Name), door(Name)
%
% The traversal state is sigma(D, K, Chance): decimetres to the end of this edge, the turns chosen
% so far, and the distance from which the next may be chosen. The last two keep the paths over a
% dense grid few.

#defined frontier/1.
#defined way/3.
#defined region/2.
#defined door/2.
#defined penalty/2.
#defined slow/2.
#defined same_edge/2.

max_turns(2).
turn_spacing(20).  % decimetres

forwards(L, L2) :- way(L, L2, How), How != back.
junction(L)     :- forwards(L, L2), forwards(L, L3), L2 < L3.
open_floor(L)   :- junction(L), #count { L2 : forwards(L, L2) } > 3.

% A corner with no other way on is no choice. A turn on open floor, or back, is the last one.
spends(L, L2, 0) :- way(L, L2, straight).
spends(L, L2, 0) :- way(L, L2, (left; right)), not junction(L).
spends(L, L2, 1) :- way(L, L2, (left; right)), junction(L), not open_floor(L).
spends(L, L2, K) :- way(L, L2, (left; right)), open_floor(L), max_turns(K).
spends(L, L2, K) :- way(L, L2, back), forwards(L, _), max_turns(K).
spends(L, L2, 1) :- way(L, L2, back), not forwards(L, _).

initial(L, sigma(10 * M, 0, 0)) :- start(L, M, _).

open(L, sigma(D, K, Chance)) :- visited(L, sigma(D, K, Chance)), reach(M), D < 10 * M.
too_soon(L, D, Chance)       :- open(L, sigma(D, _, Chance)), D < Chance, open_floor(L),
                                way(L, _, straight).

transition(L, sigma(D, K, Chance), L2, sigma(D + Length, K, Chance)) :-
    open(L, sigma(D, K, Chance)), too_soon(L, D, Chance), way(L, L2, straight),
    decimetres(L2, Length).
transition(L, sigma(D, K, Chance), L2, sigma(D + Length, K + Spent, D + Spacing)) :-
    open(L, sigma(D, K, Chance)), not too_soon(L, D, Chance), spends(L, L2, Spent),
    max_turns(Most), K + Spent <= Most, decimetres(L2, Length), turn_spacing(Spacing).

% With the budget spent, a path still turns where it cannot go straight
transition(L, sigma(D, K, Chance), L2, sigma(D + Length, Most, Chance)) :-
    open(L, sigma(D, K, Chance)), not way(L, _, straight), forwards(L, L2), spends(L, L2, Spent),
    max_turns(Most), K + Spent > Most, decimetres(L2, Length).

% A path covers the reach, unless nothing leads on. It may also end where it could only turn back.
goes_on(L, Sigma) :- transition(L, Sigma, L2, _), forwards(L, L2).
complete          :- last(S), at(L, S), state(Sigma, S), not goes_on(L, Sigma).
dead_end          :- last(S), at(L, S), not forwards(L, _), not frontier(L).
violated(c4)      :- moved(0), not complete.

went(How, S) :- move(L, L2, S), way(L, L2, How).

cost(1, turn_back, 5, S)  :- went(back, S), move(L, _, S), forwards(L, _).
cost(1, penalty, C, S)    :- move(L, L2, S), penalty(L2, C), not same_edge(L, L2), S > 0.
cost(1, slow, C, S)       :- move(L, L2, S), slow(L2, C), not slow(L, _), S > 0.
cost(1, start_lane, C, 0) :- at(L, 0), start(L, _, C), C > 0.

event(start_lane(L), -1) :- at(L, 0), start(L, _, _).
event(turn(Side), S)     :- went(Side, S), move(L, _, S), junction(L), Side = (left; right).
event(turn_back, S)      :- went(back, S).
event(enter(Name), S)    :- move(L, L2, S), region(L2, Name), not region(L, Name), S > 0.
event(door(Name), S)     :- move(L, L2, S), door(L2, Name), not door(L, Name), S > 0.
