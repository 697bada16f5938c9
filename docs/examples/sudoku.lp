% Arto Inkala's puzzle of 2012, which has 21 clues.
clue(1,1,8; 2,3,3; 2,4,6; 3,2,7; 3,5,9; 3,7,2; 4,2,5; 4,6,7; 5,5,4; 5,6,5; 5,7,7).
clue(6,4,1; 6,8,3; 7,3,1; 7,8,6; 7,9,8; 8,3,8; 8,4,5; 8,8,1; 9,2,9; 9,7,4).
n(1..9).
block(R, C, (R - 1) / 3 * 3 + (C - 1) / 3 + 1) :- n(R), n(C).
1 { cell(R, C, V) : n(V) } 1 :- n(R), n(C).
:- clue(R, C, V), not cell(R, C, V).
:- n(R), n(V), not 1 { cell(R, C, V) : n(C) } 1.
:- n(C), n(V), not 1 { cell(R, C, V) : n(R) } 1.
:- n(B), n(V), not 1 { cell(R, C, V) : block(R, C, B) } 1.
#show cell/3.
