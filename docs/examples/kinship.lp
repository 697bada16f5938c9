% A story is a walk: edge(E, X, Y) leads from X to Y, who is X's says(E, _). It asks what query(X, Y)'s Y is to X.
#defined edge/3. #defined query/2.
#external says(0..9, W) : step(K, _, _), word(K, _, W).
#external says(0..9, (husband; wife)).

word(child, male, son).             word(child, female, daughter).
word(parent, male, father).         word(parent, female, mother).
word(sibling, male, brother).       word(sibling, female, sister).
word(grandchild, male, grandson).   word(grandchild, female, granddaughter).
word(grandparent, male, grandfather). word(grandparent, female, grandmother).
word(parents_sibling, male, uncle). word(parents_sibling, female, aunt).
word(siblings_child, male, nephew). word(siblings_child, female, niece).
word(spouse, male, husband).        word(spouse, female, wife).
word(childs_spouse, male, son_in_law). word(childs_spouse, female, daughter_in_law).
word(spouses_parent, male, father_in_law). word(spouses_parent, female, mother_in_law).

% Kin is so many generations up, and then so many down.
step(child, 0, 1). step(parent, 1, 0). step(sibling, 1, 1). step(grandchild, 0, 2). step(grandparent, 2, 0).
step(parents_sibling, 2, 1).
kin(K, U, D, blood) :- step(K, U, D).
kin(siblings_child, 1, 2, blood). kin(childs_spouse, 0, 1, married). kin(spouses_parent, 1, 0, in_law).
kin(spouse, 0, 0, married).

% at(E, Y, U, D, M): before edge E the walk is at Y. A couple has one place, and M tells the two apart.
generations(0..3).
at(0, X, 0, 0, blood) :- query(X, _).
goes(E, K) :- edge(E, _, _), says(E, W), word(K, _, W).
at(E + 1, Y, U, D, married) :- at(E, X, U, D, blood), edge(E, X, Y), goes(E, spouse), (U, D) = ((0, 0); (0, 1)).
at(E + 1, Y, U, D, blood) :- at(E, X, U, D, blood), edge(E, X, Y), goes(E, spouse), (U, D) != (0, 0), (U, D) != (0, 1).
at(E + 1, Y, U, D, blood) :- at(E, X, U, D, married), edge(E, X, Y), goes(E, spouse).
at(E + 1, Y, U + Over, D - Up + Over + Down, M2) :-
    at(E, X, U, D, M), edge(E, X, Y), goes(E, K), step(K, Up, Down), Over = (Up - D + |Up - D|) / 2,
    generations(U + Over), generations(D - Up + Over + Down), then(M, U, Up, M2).
then(blood, U, 0..2, blood) :- generations(U).
then(married, 0, 0, blood). then(married, 0, 1..2, in_law).
then(in_law, U, 0..2, in_law) :- generations(U).

answer(A) :- query(_, Y), edge(E, _, Y), not edge(E + 1, _, _), at(E + 1, Y, U, D, M), kin(K, U, D, M),
    says(E, W), word(_, Sex, W), word(K, Sex, A).
