% Two numbers of n digits and their sum, place by place from the units up.
#const n = 4.
#external digit(0..n - 1, 0..1, 0..9).

pair(P, A + B) :- digit(P, 0, A), digit(P, 1, B).
carry(0, 0).
carry(P + 1, (S + C) / 10) :- pair(P, S), carry(P, C).
sum(P, (S + C) \ 10) :- pair(P, S), carry(P, C).
sum(n, C) :- carry(n, C).
