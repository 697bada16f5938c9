% The most valuable of 22 items that weigh at most 200 together.
item(I, 5 + I * I * 7 \ 31, 3 + I * I * I * 11 \ 43) :- I = 1..22.
{ take(I) } :- item(I, _, _).
:- #sum { W, I : take(I), item(I, W, _) } > 200.
#maximize { V, I : take(I), item(I, _, V) }.
#show take/1.
