% n queens, none attacking another.
#const n = 12.
1 { queen(R, 1..n) } 1 :- R = 1..n.
:- C = 1..n, not 1 { queen(1..n, C) } 1.
:- D = 1 - n..n - 1, 2 { queen(R, C) : queen(R, C), R - C = D }.
:- D = 2..2 * n, 2 { queen(R, C) : queen(R, C), R + C = D }.
