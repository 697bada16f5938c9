% Is the number of ones among eight bits odd?
#external bit(0..7, 0..1).
odd :- N = #count { I : bit(I, 1) }, N \ 2 = 1.
