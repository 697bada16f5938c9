% 4×4 sudoku in normal rules alone, as the paper encodes it: a digit holds when none of its rivals
% does in its cell, its row, its column or its block.
n(1..4).
block(R, C, (R - 1) / 2 * 2 + (C - 1) / 2) :- n(R), n(C).

digit(R, C, V) :- n(R), n(C), n(V), not digit(R, C, W) : n(W), W != V.
digit(R, C, V) :- n(R), n(C), n(V), not digit(R, D, V) : n(D), D != C.
digit(R, C, V) :- n(R), n(C), n(V), not digit(S, C, V) : n(S), S != R.
digit(R, C, V) :- block(R, C, B), n(V), not digit(S, D, V) : block(S, D, B), (S, D) != (R, C).

bad :- digit(R, C, V), digit(R, D, V), C < D, not bad.
bad :- digit(R, C, V), digit(S, C, V), R < S, not bad.
bad :- digit(R, C, V), digit(S, D, V), block(R, C, B), block(S, D, B), (R, C) < (S, D), not bad.
