% The last digit of the sum of three.
#external digit(0..2, 0..9).
rest((A + B + C) \ 10) :- digit(0, A), digit(1, B), digit(2, C).
