% A cycle through all 50 nodes of a sparse directed graph.
node(0..49).
arc(X, Y) :- node(X), node(Y), X != Y, (X * X * 13 + Y * Y * 29 + X * Y * 5 + X) \ 101 < 10.
arc(X, (X + 17) \ 50) :- node(X).
1 { next(X, Y) : arc(X, Y) } 1 :- node(X).
:- node(Y), not 1 { next(X, Y) : arc(X, Y) } 1.
reached(Y) :- next(0, Y).
reached(Y) :- reached(X), next(X, Y).
:- node(X), not reached(X).
#show next/2.
