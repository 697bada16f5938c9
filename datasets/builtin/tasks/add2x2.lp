% A 2×2 grid of digits, numbered row by row, and the sums of its rows and columns.
#external digit(0..3, 0..9).
row(R, A + B) :- R = 0..1, digit(2 * R, A), digit(2 * R + 1, B).
col(C, A + B) :- C = 0..1, digit(C, A), digit(C + 2, B).
