% Is this 9×9 grid of digits a solved sudoku?
#external digit(0..8, 0..8, 1..9).

clash :- digit(R, C, V), digit(R, D, V), C < D.
clash :- digit(R, C, V), digit(S, C, V), R < S.
clash :- digit(R, C, V), digit(S, D, V), (R, C) < (S, D), R / 3 = S / 3, C / 3 = D / 3.
sudoku :- not clash.
