% Two digits and their sum.
#external digit(0..1, 0..9).
sum(A + B) :- digit(0, A), digit(1, B).
