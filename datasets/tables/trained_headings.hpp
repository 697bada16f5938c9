#pragma once
// Finds a table's columns by the headings that they had in training. Patterns cannot do that where they
// repeat, as those of a network's numbers do, or where the headings are not patterns.
#include "datasets/tables/data_rows.hpp"

namespace ndprop {

// Puts the cells and their `headings` in the order of the training table, whose headings and columns these
// are. Returns false, and changes nothing, if no input has its old heading. Throws if only some have.
bool arrange_as_trained(Table& table, std::vector<std::string>& headings,
                        const std::vector<std::string>& trained,
                        const std::vector<std::string>& trained_columns, const ReaderLog& log);

// The same within each set of columns that have one name, whose order is all that tells them apart.
void order_features(Table& table, std::vector<std::string>& headings, const std::vector<std::string>& names,
                    const std::vector<std::string>& trained);

}  // namespace ndprop
