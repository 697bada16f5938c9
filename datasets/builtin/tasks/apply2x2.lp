% A 2×2 grid of operators. Each row and column puts its two between three given numbers.
#external op(0..3, 0..2).
#external digits(0..10, 0..10, 0..10).

% Operators 0, 1 and 2 are +, - and ×, applied from left to right.
half(A, 0, B, A + B) :- A = 0..10, B = 0..10.
half(A, 1, B, A - B) :- A = 0..10, B = 0..10.
half(A, 2, B, A * B) :- A = 0..10, B = 0..10.
apply(A, O, B, 0, C, H + C) :- digits(A, B, C), half(A, O, B, H).
apply(A, O, B, 1, C, H - C) :- digits(A, B, C), half(A, O, B, H).
apply(A, O, B, 2, C, H * C) :- digits(A, B, C), half(A, O, B, H).

row(R, V) :- R = 0..1, apply(A, O, B, P, C, V), digits(A, B, C), op(2 * R, O), op(2 * R + 1, P).
col(K, V) :- K = 0..1, apply(A, O, B, P, C, V), digits(A, B, C), op(K, O), op(K + 2, P).
