#pragma once
// The names of a table's columns, from its header or from the command line.
#include "datasets/table.hpp"

namespace ndprop {

std::vector<std::string> split_columns(const std::string& columns);

// Drops the table's titles and header. Returns the names in `columns`, else those of the header,
// else those in `fallback`.
std::vector<std::string> take_header(Table& table, const std::string& columns,
                                     const std::string& fallback = "");

}  // namespace ndprop
