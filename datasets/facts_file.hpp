#pragma once
// Files of uncertain facts: atoms with degrees, perhaps in groups.
#include <functional>

#include "datasets/table.hpp"
#include "engine/search/most_probable.hpp"

namespace ndprop {

// If a header names the columns atom, degree and perhaps group, keeps just those, in that order.
Table arrange_facts(Table table);

// Rows of `atom degree [group]`. Exactly one atom of a group is true; an atom without a group is
// independent of all others. The atoms must be #external ones of `program`; `names` is by atom.
// `warn` hears of each group of one atom, which counts as no group.
std::vector<Uncertain> read_facts(Table table, const Program& program, const std::vector<std::string>& names,
                                  const std::function<void(const std::string&)>& warn);

// #show may hide the facts' names. These statements show them once more, wrapped…
std::string show_facts(const Table& table);
// …and this takes the wrapped names out of the ground program, and returns the name of each atom.
std::vector<std::string> take_fact_names(Program& program);

}  // namespace ndprop
