#pragma once
// Grounds all the examples' own rules with the program, in one run of gringo.
//
// Each distinct text gets an external atom, which is added to the body of each of its statements and
// is given as a fact in the examples that have that text. The others' rules then cannot fire, and are
// sliced away.
#include "datasets/examples/columns.hpp"
#include "frontends/language/read.hpp"

namespace ndprop {

// The text to ground after the program. Cells of the rules: columns become the numbers of their texts.
Source take_example_rules(const std::vector<std::string>& names, Table& table);

}  // namespace ndprop
