% Is there a path from corner to corner of an n×n grid? A cell shows 0 if it is open, and 1 if it is a wall.
#const n = 6.
#external cell(0..n - 1, 0..n - 1, 0..1).

step(0, 1; 1, 0; 0, -1; -1, 0).
reach(0, 0) :- cell(0, 0, 0).
reach(R + S, C + D) :- reach(R, C), step(S, D), cell(R + S, C + D, 0).
path :- reach(n - 1, n - 1).
