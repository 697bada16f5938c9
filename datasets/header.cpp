#include "datasets/header.hpp"

#include <algorithm>

#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

bool is_capital(char c) { return c >= 'A' && c <= 'Z'; }

// Digit(Left,_) and DIGIT(LEFT,_) are digit(left,_). A pattern has no variables, so they can mean nothing
// else.
std::string uncapitalised(std::string pattern) {
  const bool all = std::ranges::none_of(pattern, [](char c) { return c >= 'a' && c <= 'z'; });
  bool quoted = false, in_word = false;
  for (char& c : pattern) {
    quoted = quoted != (c == '"');
    if (!quoted && is_capital(c) && (all || !in_word)) c = static_cast<char>(c - 'A' + 'a');
    in_word = std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
  }
  return pattern;
}

std::string column_name(const std::string& heading) {
  if (heading.empty()) return "_";
  if (!is_capital(heading[0])) return squeeze(heading);
  // A heading such as "Remarks" cannot be an atom.
  return heading.find('(') == std::string::npos ? "_" : uncapitalised(squeeze(heading));
}

}  // namespace

std::vector<std::string> split_columns(const std::string& columns) {
  std::vector<std::string> names = split_outside_brackets(columns, " \t,;");
  for (std::string& name : names) name = squeeze(name);
  return names;
}

std::vector<std::string> take_header(Table& table, const std::string& columns, const std::string& fallback) {
  table.drop_titles();
  const auto has_pattern = [](const Table::Row& row) {
    return std::ranges::any_of(row.cells, [](const std::string& cell) {
      const std::string text = squeeze(cell);
      if (text.ends_with('.') || text.ends_with(']')) return false;  // a rule
      return text.find("_)") != std::string::npos || text.find("(_,") != std::string::npos ||
             text.find(",_,") != std::string::npos;
    });
  };
  constexpr std::size_t kMostTitleRows = 10;
  const auto end =
      table.rows.begin() + static_cast<std::ptrdiff_t>(std::min(table.rows.size(), kMostTitleRows));
  const auto header = std::find_if(table.rows.begin(), end, has_pattern);
  std::vector<std::string> names = split_columns(columns.empty() && header == end ? fallback : columns);
  if (header != end) {
    if (names.empty()) names = header->cells;
    table.rows.erase(table.rows.begin(), header + 1);
  } else if (names.empty()) {
    fail(table.name,
         ": no header names the columns with atom patterns; add one, or pass --columns 'digit(0,_) "
         "digit(1,_) sum(_)'");
  } else {
    // Rows of mere words, above rows with numbers or file names, are titles or a header of other names.
    const auto has_data = [](const Table::Row& row) {
      return std::ranges::any_of(row.cells, [](const std::string& cell) {
        return to_number(cell) || cell.find('.') != std::string::npos;
      });
    };
    if (const auto first = std::find_if(table.rows.begin(), end, has_data); first != end)
      table.rows.erase(table.rows.begin(), first);
  }
  if (table.rows.empty()) fail(table.name, ": the table has no examples");
  for (std::string& name : names) name = column_name(name);
  return names;
}

}  // namespace ndprop
