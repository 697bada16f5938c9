#pragma once
// What the words above a table's columns mean.
#include <string>
#include <vector>

namespace ndprop {

// input:NAME names a column that feeds all the slots of the predicate NAME.
inline constexpr std::string_view kInputPrefix = "input:";

// Whether a cell is an atom pattern, such as digit(0,_), or has a role before it.
bool is_pattern(const std::string& cell);
// The pattern that a heading stands for, or "_" if it cannot be one.
std::string column_name(const std::string& heading);
// The same for digit(0,_), Digit 0 and R's digit.0._.
std::string key_of(const std::string& heading);
std::string without_role(const std::string& name);
// Such as "", "Unnamed: 0" or "id".
bool is_index_heading(const std::string& heading);

// A name for each heading, and after them the wanted ones that have no heading. A heading takes the pattern
// that it names, as `sum` does sum(_) and `left` does hand(left,_). An index is skipped, and so is any other
// heading once all patterns have been named. The rest go by position.
std::vector<std::string> assign_columns(const std::vector<std::string>& headings,
                                        const std::vector<std::string>& wanted);

}  // namespace ndprop
