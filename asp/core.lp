% The core: choose one path through a graph. It knows nothing of any domain.
%
% A domain gives
%   initial(N, Sigma)                  a path may begin on node N in traversal state Sigma
%   transition(N, Sigma, N2, Sigma2)   and go on to N2; derive it from visited/2, one Sigma2 each
%   max_steps(K)
%   complete                           the chosen path is not cut short, and may become a mode
%   dead_end                           nothing leads on from it
%   event/2, violated/1 and cost/4     see verdict.lp
%
% and gets
%   reachable(N, N2, S, Sigma)   some path moves from N to N2 at step S, and is then in Sigma
%   visited(N, Sigma)            the same, without the step and the origin
%   move(N, N2, S), at(N, S), state(Sigma, S), last(S)   the chosen path

#defined dead_end/0.

% Reachability, settled by the grounder
reachable(origin, N, 0, Sigma) :- initial(N, Sigma).
reachable(N, N2, S+1, Sigma2)  :- reachable(_, N, S, Sigma), transition(N, Sigma, N2, Sigma2),
                                  max_steps(K), S < K.
visited(N, Sigma)              :- reachable(_, N, _, Sigma).
step(S)                        :- reachable(_, _, S, _).

% At most one move a step
{ move(N, N2, S) : reachable(N, N2, S, _) } 1 :- step(S).

at(N, S) :- move(_, N, S).
moved(S) :- at(_, S).
last(S)  :- moved(S), not moved(S+1).

% C1 mandatory start, C2 temporal consistency, C3 continuity
violated(c1) :- not moved(0).
violated(c2) :- move(N, _, S+1), moved(S), not at(N, S).
violated(c3) :- moved(S+1), step(S), not moved(S).

% The choice forgets Sigma, so follow it along the chosen path, which may borrow no other's moves
state(Sigma, 0)    :- at(N, 0), initial(N, Sigma).
state(Sigma2, S+1) :- state(Sigma, S), at(N, S), transition(N, Sigma, N2, Sigma2), at(N2, S+1).
violated(borrowed_move) :- state(_, S), move(N, _, S+1), at(N, S), not state(_, S+1).

% A path at the limit of steps can go no further
complete :- max_steps(K), moved(K).

#show at/2.
#show complete/0.
#show dead_end/0.
