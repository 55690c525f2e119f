% The `default` profile changes lane at the first chance, rather than at every possible step.
% That is at the start, by starting on the neighbour, or where a new neighbour or a gap in the
% solid line begins.
%
% In:  traversal.lp
% Out: late(L, L2, Side)

chance(L, Side, C) :- beside(L, _, Side, Marking), marking_cost(Marking, C).

late(L, L2, Side) :- lc(L, L2, Side, Marking), not milder(L, L2, Marking), marking_cost(Marking, C),
                     chance(L, Side, Earlier), Earlier <= C, not start_beside(L, Side, _).
