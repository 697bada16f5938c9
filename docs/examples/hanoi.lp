% Four discs from peg a to peg c in 15 moves. Disc 1 is the smallest.
disc(1..4). peg(a; b; c). step(1..15).
on(D, a, 0) :- disc(D).
1 { move(D, P, T) : disc(D), peg(P) } 1 :- step(T).
moved(D, T) :- move(D, _, T).
on(D, P, T) :- move(D, P, T).
on(D, P, T) :- on(D, P, T - 1), not moved(D, T), step(T).
covered(D, P, T) :- on(E, P, T), disc(D), E < D.
:- moved(D, T), on(D, P, T - 1), covered(D, P, T - 1).
:- move(D, P, T), covered(D, P, T - 1).
:- move(D, P, T), on(D, P, T - 1).
:- disc(D), not on(D, c, 15).
#show move/3.
