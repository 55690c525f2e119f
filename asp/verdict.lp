% What every program shares: constraints have names, and costs have two levels.
%
% In:  violated(Why)                  rules the model out, unless waived(Why)
%      cost(Level, Why, Weight, S)    level 2 is a broken norm, level 1 a preference
%      event(E, S)                    S orders the events

#defined waived/1.
#defined violated/1.
#defined cost/4.
#defined event/2.

:- violated(Why), not waived(Why).

#show event/2.
#show cost/4.

% Plain clingo skips this part, and so prints every model rather than the cheapest
#program ranking.
#minimize { 0@2; Weight@2, Level, Why, S : cost(Level, Why, Weight, S), Level >= 2;
            0@1; Weight@1, Level, Why, S : cost(Level, Why, Weight, S), Level < 2 }.
#program base.
