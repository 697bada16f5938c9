% Is the first digit less than the second?
#external digit(0..1, 0..9).
less :- digit(0, A), digit(1, B), A < B.
