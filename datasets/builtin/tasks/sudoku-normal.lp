% 4×4 sudoku in normal rules alone, as the paper encodes it: a digit holds when none of its rivals
% does in its cell, its row, its column or its block.
n(1..4).
block(R, C, (R - 1) / 2 * 2 + (C - 1) / 2) :- n(R), n(C).

% Rivals are spelt out, since gringo would make an atom of its own for a conditional literal.
others(1, 2, 3, 4; 2, 1, 3, 4; 3, 1, 2, 4; 4, 1, 2, 3).
partner(1, 2; 2, 1; 3, 4; 4, 3).

digit(R, C, V) :- n(R), n(C), others(V, X, Y, Z), not digit(R, C, X), not digit(R, C, Y), not digit(R, C, Z).
digit(R, C, V) :- n(R), n(V), others(C, X, Y, Z), not digit(R, X, V), not digit(R, Y, V), not digit(R, Z, V).
digit(R, C, V) :- n(C), n(V), others(R, X, Y, Z), not digit(X, C, V), not digit(Y, C, V), not digit(Z, C, V).
digit(R, C, V) :- n(V), partner(R, S), partner(C, D), not digit(R, D, V), not digit(S, C, V), not digit(S, D, V).

bad :- digit(R, C, V), digit(R, D, V), C < D, not bad.
bad :- digit(R, C, V), digit(S, C, V), R < S, not bad.
bad :- digit(R, C, V), digit(S, D, V), block(R, C, B), block(S, D, B), (R, C) < (S, D), not bad.
