#pragma once
// Columns that have no cells of their own, but draw on others': member($4,$5) is member(_,_) over cells 4
// and 5.
#include "datasets/tables/table.hpp"

namespace ndprop {

bool is_drawn(const std::string& name);

// With a _ for each $N.
std::string drawn_pattern(const std::string& name);

// Appends a cell for each of `drawn` to every row, and their names to `names`, which name the table's own
// columns.
void add_drawn_columns(Table& table, std::vector<std::string>& names, const std::vector<std::string>& drawn);

// Programs for other systems do not declare the facts that they are given. This declares the atoms of each
// drawn column that is marked fact:.
std::string declare_drawn_facts(const Table& table, const std::vector<std::string>& names);

}  // namespace ndprop
