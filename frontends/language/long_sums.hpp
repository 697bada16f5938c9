#pragma once
// Grounds S = #sum{…} and S = #count{…} of thousands of terms.
//
// gringo writes all the terms twice for each value of S: half a gigabyte for a sum of 256 digits. So it is
// asked only for the terms and the values, as atoms, and the rules that join them are made here, where they
// share one list of terms.
#include "frontends/language/source.hpp"

namespace ndprop {

// The same program with its sums taken apart; nothing if it has none that is written plainly enough.
std::optional<PreparedSources> with_sums_apart(PreparedSources sources);

// Takes that program, grounded, and hides the atoms that it was given. False if gringo must do it after all:
// as the sums' terms times their values are fewer than `least_size`, or one depends on itself, which gives it
// another meaning.
bool join_sums(Program& program, std::size_t least_size = 1 << 20);

}  // namespace ndprop
