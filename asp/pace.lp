% How far along its route a track gets, and whether it stops. This knows nothing of any domain.
%
% It sits on top of the route's program and feeds nothing back, so a mode's stable model is the
% union of one model of each. The facts name no place, so a few solves serve every map.
%
% In:  gate(I, Kind)   the I-th place ahead where the track may have to stop, from 1
%      can_stop(I), and within the horizon: brakes(I) it would have to, in_time(I) it would stand
%      queued(I)   others wait there first
%      light(I, red|amber|green), vehicles(I) cross there, walkers(I) cross there
%      near_gate, at_gate   of the first gate
%      standing, in_junction, has_slowed, leader, steady_leader, and agent(Kind)
% Out: passes(I), halts(I), stays, follows, rushes
%      A domain adds events and costs. Their step is the gate's I, or 0 for where the track is now.

#defined gate/2.
#defined can_stop/1.
#defined brakes/1.
#defined in_time/1.
#defined queued/1.
#defined light/2.
#defined vehicles/1.
#defined walkers/1.
#defined near_gate/0.
#defined at_gate/0.
#defined in_junction/0.
#defined standing/0.
#defined has_slowed/0.
#defined leader/0.
#defined steady_leader/0.

{ stays } :- standing.
{ follows } :- leader, not stays.

% Gates are met in order, and the first that is not passed may be halted at
meets(1)   :- gate(1, _), not stays.
meets(I+1) :- passes(I), gate(I+1, _).
{ passes(I); halts(I) : brakes(I) } 1 :- meets(I).

% A domain may say must_slow(I) of a gate; the track then does, or rushes past it
#defined must_slow/1.
{ rushes } :- passes(I), must_slow(I).

% Where a user's rules close the way, only a track that cannot stop goes on
violated(closed) :- passes(I), gate(I, closed), can_stop(I).
violated(closed) :- passes(I), gate(I, closed), standing.

#show passes/1.
#show halts/1.
#show stays/0.
#show follows/0.
#show rushes/0.
