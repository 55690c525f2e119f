% Nobody enters a lanelet that is tagged closed=yes, or that is listed here by its id.
% A track with no other way to go stops where the closure begins.

closed_id("4711").  % replace with your lanelet's id, in quotes

closed(L) :- tag(L, "closed", "yes").
closed(L) :- map_id(L, Id), closed_id(Id).

:- move(From, L, S), S > 0, closed(L), not closed(From).

% Name the modes that go round it
event(detour, S) :- move(From, L, S), S > 0, edge(From, Other, successor),
                    closed(Other), not closed(L).
