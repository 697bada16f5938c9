#pragma once
// Grounds all the examples' own rules with the program, in one run of gringo.
//
// Each distinct text gets an external atom, which is added to the body of each of its statements and
// is given as a fact in the examples that have that text. The others' rules then cannot fire, and are
// sliced away.
#include "datasets/columns.hpp"
#include "frontends/readers/read.hpp"

namespace ndprop {

struct TableProgram {
  ReadProgram read;  // its whole_text is without the examples' rules
  Wiring wiring;
};

// Reads the program, with the text of any rules: column, and binds the columns. Cells of such a column
// become the numbers of their texts.
TableProgram read_for_table(std::vector<Source> sources, ReadOptions options,
                            const std::vector<std::string>& names, Table& table);

}  // namespace ndprop
