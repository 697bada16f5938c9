% Some sums have been replaced by a guess. How many is learnt with the digits.
#external digit(0..1, 0..9).
sum(A + B) :- digit(0, A), digit(1, B).

t(0.5)::wrong.
1/19::guess(0); 1/19::guess(1); 1/19::guess(2); 1/19::guess(3); 1/19::guess(4); 1/19::guess(5); 1/19::guess(6);
1/19::guess(7); 1/19::guess(8); 1/19::guess(9); 1/19::guess(10); 1/19::guess(11); 1/19::guess(12); 1/19::guess(13);
1/19::guess(14); 1/19::guess(15); 1/19::guess(16); 1/19::guess(17); 1/19::guess(18).

label(S) :- sum(S), not wrong.
label(S) :- guess(S), wrong.
