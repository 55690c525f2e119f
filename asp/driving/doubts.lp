% For `explain` only: lift the limits that are built into the traversal, and put numbers to
% whatever a path then breaks.
%
% In:  the driving domain, and waived(Why) for any of lane_type, barrier, room, c5, c6
% Out: because(Why, ...)

allowed_in_lane(L)         :- lane(L, _), waived(lane_type).
beside(L, L2, Side, solid) :- edge(L, L2, Side), mark(L, Side, barrier), waived(barrier).
abreast(L, Side, 999, 999) :- edge(L, _, Side), opposite(Side, _), waived(room).

changes_from(L, Side) :- changed_lane(0, Side), started_on(L).
changes_from(L, Side) :- changed_lane(S+1, Side), at(L, S).
changes_to(L, Side)   :- changed_lane(S, Side), at(L, S).

because(lane_type, L, Type) :- at(L, _), lane(L, Type), not start(L, _, _),
                               not open_to(L, U) : user(U).
because(barrier, L, Side)   :- changes_from(L, Side), mark(L, Side, barrier).
because(barrier, L, Back)   :- changes_to(L, Side), opposite(Side, Back), mark(L, Back, barrier).
because(room, L, Least)     :- changes_from(L, _), min_change_length(Least).
because(c5, K, Most)        :- last(S), state(sigma(_, _, K, _, _), S), max_lane_changes(Most).
because(c6, D - DK, M)      :- changed_lane(S+1, Side), opposite(Side, Last), recovery(M),
                               state(sigma(D, _, _, DK, Last), S), D - DK < M.

#show because/3.
