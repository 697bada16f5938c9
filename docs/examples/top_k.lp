% Choose at most seven of ten items. Each example brings the items' values, as weak constraints.
#external in(0..9, true).
#external in(0..9, false).
:- #count { I : in(I, true) } > 7.
