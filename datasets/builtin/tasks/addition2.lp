% Two numbers of two digits each, and their sum.
#external digit(0..3, 0..9).
sum(10 * (A + C) + B + D) :- digit(0, A), digit(1, B), digit(2, C), digit(3, D).
