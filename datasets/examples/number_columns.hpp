#pragma once
// What the cells of number columns mean: their decimal mark, truth values, and words.
#include "datasets/examples/columns.hpp"

namespace ndprop {

// Gives each number column its notation, its words and its first feature, and the wiring its decimal mark.
void settle_number_columns(Wiring& wiring, const Table& table, const Conventions& known);

// The column's features: a number, or for a word a 1 among 0s. None if the cell is missing. Its errors give
// the cause alone.
std::vector<double> features_in(const TableColumn& column, const std::string& cell);

}  // namespace ndprop
