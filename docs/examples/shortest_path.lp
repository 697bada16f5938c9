% Choose the edges of a shortest path on a 4×4 grid. Each example brings end/1 and removed/1.
#external use(0..23, true).
#external use(0..23, false).
#defined end/1.
#defined removed/1.

% Edges 0 to 11 run along the rows, and 12 to 23 down the columns.
touches(3*R + C, 4*R + C + D) :- R = 0..3, C = 0..2, D = 0..1.
touches(12 + 3*C + R, 4*(R + D) + C) :- R = 0..2, C = 0..3, D = 0..1.

:- use(E, true), removed(E).
:- end(N), #count { E : use(E, true), touches(E, N) } != 1.
:- N = 0..15, not end(N), #count { E : use(E, true), touches(E, N) } = 1.
:- N = 0..15, #count { E : use(E, true), touches(E, N) } > 2.

% What is left is a path between the ends, and perhaps cycles; the cheapest choice has none.
:~ use(E, true). [1, E]
