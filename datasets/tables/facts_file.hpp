#pragma once
// Files of uncertain facts: atoms with degrees, perhaps in groups.
#include "datasets/tables/data_rows.hpp"
#include "engine/search/most_probable.hpp"

namespace ndprop {

// Splits the text. Titles and the header are still among the rows.
Table parse_facts(std::string_view text, const std::string& name);

// Rows of `atom degree [group]`, or of the columns that a header names so. Exactly one atom of a group is
// true; an atom without a group is independent of all others. The atoms must be #external ones of `program`;
// `names` is by atom.
std::vector<Uncertain> read_facts(Table table, const Program& program, const std::vector<std::string>& names,
                                  const ReaderLog& log = {});

// Scales a group's degrees to add up to 1, or throws if they are far from it.
void normalise_group(Uncertain& fact, const std::vector<std::string>& names, const std::string& file,
                     const ReaderLog& log);

// #show may hide the facts' names. These statements show them once more, wrapped…
std::string show_facts(const Table& table);
// …and this takes the wrapped names out of the ground program, and returns the name of each atom.
std::vector<std::string> take_fact_names(Program& program);

}  // namespace ndprop
