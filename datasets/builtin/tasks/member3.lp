% Is the given digit among three images? member(D, 1) if so, else member(D, 0).
#external digit(0..2, 0..9).
#external check(0..9).
member(D, 0) :- check(D), digit(0, A), A != D, digit(1, B), B != D, digit(2, C), C != D.
member(D, 1) :- check(D), not member(D, 0).
