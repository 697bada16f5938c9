% n digits and their sum, written as one would write it for clingo.
#const n = 4.
#external digit(0..n - 1, 0..9).
sum(S) :- S = #sum { D, I : digit(I, D) }.
