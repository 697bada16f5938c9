% Four colours for 100 nodes, joined by a pseudo-random rule.
node(1..100).
edge(X, Y) :- node(X), node(Y), X < Y, (X * X * 31 + Y * Y * 17 + X * Y * 7) \ 1009 < 68.
1 { colour(X, 1..4) } 1 :- node(X).
:- edge(X, Y), colour(X, C), colour(Y, C).
#show colour/2.
