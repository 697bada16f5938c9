% Is this 4×4 grid of digits a solved sudoku?
#external digit(0..3, 0..3, 1..4).

clash :- digit(R, C, V), digit(R, D, V), C < D.
clash :- digit(R, C, V), digit(S, C, V), R < S.
clash :- digit(R, C, V), digit(S, D, V), (R, C) < (S, D), R / 2 = S / 2, C / 2 = D / 2.
sudoku :- not clash.
