% Sudoku with blocks of b×b cells. Each cell holds exactly one value, which the caller sees to by
% making cell(R, C, _) one uncertain fact.
#const b = 2.
#external cell(1..b * b, 1..b * b, 1..b * b).
value(1..b * b).

:- value(R), value(V), not 1 { cell(R, _, V) } 1.
:- value(C), value(V), not 1 { cell(_, C, V) } 1.
:- value(K), value(V), not 1 { cell(R, C, V) : cell(R, C, V), K = (R - 1) / b * b + (C - 1) / b + 1 } 1.
