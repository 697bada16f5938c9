#include "datasets/tables/drawn_columns.hpp"

#include <algorithm>
#include <set>

#include "datasets/examples/columns.hpp"
#include "datasets/tables/cells.hpp"
#include "engine/task/terms.hpp"

namespace ndprop {
namespace {

struct DrawnName {
  std::string pattern;
  std::vector<long long> cells;  // counted from 1
};

DrawnName parse_drawn(const std::string& name) {
  DrawnName drawn;
  bool quoted = false;
  std::size_t at = 0;
  while (at < name.size()) {
    quoted = quoted != (name[at] == '"');
    const bool draws = name[at] == '$' && !quoted;
    const std::size_t end =
        draws ? std::min(name.find_first_not_of("0123456789", at + 1), name.size()) : at + 1;
    drawn.pattern += draws ? '_' : name[at];
    if (draws)
      drawn.cells.push_back(to_integer(std::string_view(name).substr(at + 1, end - at - 1)).value_or(0));
    at = end;
  }
  return drawn;
}

// Empty if a part is missing.
std::string drawn_cell(const Table::Row& row, const std::vector<long long>& cells) {
  std::string joined;
  for (const long long cell : cells) {
    if (cells.size() > 1 && is_missing(row.cells[cell - 1])) return "";
    joined += (joined.empty() ? "" : ";") + row.cells[cell - 1];
  }
  return joined;
}

bool is_plain_constant(const std::string& cell) {
  const auto is_word = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; };
  return to_integer(cell) ||
         (cell[0] >= 'a' && cell[0] <= 'z' && cell != "not" && std::ranges::all_of(cell, is_word));
}

}  // namespace

bool is_drawn(const std::string& name) { return !parse_drawn(name).cells.empty(); }

std::string drawn_pattern(const std::string& name) { return parse_drawn(name).pattern; }

void add_drawn_columns(Table& table, std::vector<std::string>& names, const std::vector<std::string>& drawn) {
  if (drawn.empty()) return;
  const std::size_t own = names.size();
  refuse_wide_rows(table, own);
  for (Table::Row& row : table.rows) row.cells.resize(own);
  for (const std::string& name : drawn) {
    const std::vector<long long> cells = parse_drawn(name).cells;
    for (const long long cell : cells)
      if (cell < 1 || cell > static_cast<long long>(own))
        fail(table.name, ": ", name, " draws on cell ", cell, ", but cells 1 to ", own,
             " are named; write _ for each cell that is only drawn on");
    for (Table::Row& row : table.rows) row.cells.push_back(drawn_cell(row, cells));
    names.push_back(name);
  }
}

std::string declare_drawn_facts(const Table& table, const std::vector<std::string>& names) {
  constexpr std::string_view kRole = "fact:";
  std::set<std::string> atoms;
  for (std::size_t c = 0; c < names.size(); ++c) {
    if (!names[c].starts_with(kRole) || !is_drawn(names[c])) continue;
    const auto [pattern, cells] = parse_drawn(names[c].substr(kRole.size()));
    for (const Table::Row& row : table.rows) {
      const std::vector<std::string> parts = split_outside_brackets(row.cells[c], ";");
      // Any other cell must name an atom that the program declares, so no other text reaches gringo.
      if (is_missing(row.cells[c]) || parts.size() != cells.size() ||
          !std::ranges::all_of(parts, is_plain_constant))
        continue;
      std::string value = row.cells[c];
      std::ranges::replace(value, ';', ',');
      atoms.insert(fill(pattern, value));
    }
  }
  std::string text;
  for (const std::string& atom : atoms) text += concat("#external ", atom, ". ");
  return text;
}

}  // namespace ndprop
