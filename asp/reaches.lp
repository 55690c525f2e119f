% One solve for several reaches: a path that settles for a shorter reach ends where it covers it.
%
% In:  served_reach(R)          the reaches to answer, none beyond reach(M); optional
%      metres_covered(D, S)     by the chosen path, up to the end of its step S
% Out: settles_for(R), complete, violated/1

#defined served_reach/1.

{ settles_for(R) : served_reach(R) } = 1 :- served_reach(_).

far_enough(S)       :- settles_for(R), metres_covered(D, S), D >= R.
complete            :- far_enough(_).
violated(overshoot) :- far_enough(S), moved(S+1).

#show settles_for/1.
