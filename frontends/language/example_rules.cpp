#include "frontends/language/example_rules.hpp"

#include "datasets/tables/cells.hpp"
#include "engine/task/terms.hpp"

namespace ndprop {
namespace {

std::string guarded(std::string_view statement, const std::string& guard) {
  if (statement.starts_with("#minimi") || statement.starts_with("#maximi"))
    fail("write the costs as weak constraints, such as :~ in(1). [-5,1]");
  for (const char* directive : {"#const", "#show", "#external", "#include", "#program", "#script",
                                "#heuristic", "#project", "#defined"})
    if (statement.starts_with(directive)) fail(directive, " belongs in the program, not in an example");
  if (!statement.ends_with('.') && !statement.ends_with(']'))
    fail("the rule '", statement, "' lacks its full stop");
  const std::size_t neck = statement.starts_with(":~") ? 0 : find_outside_strings(statement, ":-");
  if (neck == std::string_view::npos)
    return concat(statement.substr(0, statement.size() - 1), " :- ", guard, ". ");
  const std::string_view body = trim(statement.substr(neck + 2));
  return concat(statement.substr(0, neck + 2), ' ', guard, body.starts_with('.') ? "" : "; ", body, ' ');
}

// On one line, so that gringo's line numbers are the table's.
std::string guarded_text(const std::string& cell, std::size_t number) {
  const std::string text = without_comments(cell), guard = fill(kRulesPattern, std::to_string(number));
  std::string result;
  std::string_view rest = trim(text);
  while (!rest.empty()) {
    const std::size_t end = statement_end(rest, 0);
    result += guarded(rest.substr(0, end), guard);
    rest = trim(rest.substr(end));
  }
  return result;
}

}  // namespace

Source take_example_rules(const std::vector<std::string>& names, Table& table) {
  Source source{table.name, ""};
  std::map<std::string, std::size_t> numbers;
  std::size_t line = 1;
  for (std::size_t row = 0; row < table.rows.size(); ++row) {
    std::vector<std::string>& cells = table.rows[row].cells;
    for (std::size_t c = 0; c < std::min(names.size(), cells.size()); ++c) {
      if (names[c] != kRulesColumn) continue;
      if (is_missing(cells[c])) cells[c].clear();
      if (cells[c].empty()) continue;
      const auto [entry, added] = numbers.try_emplace(cells[c], numbers.size());
      if (added) try {
          source.text.append(table.rows[row].line - std::exchange(line, table.rows[row].line), '\n');
          source.text += guarded_text(cells[c], entry->second);
        } catch (const Error& error) {
          fail_at(table.name, table.rows[row].line, "row ", row + 1, ", column ", c + 1,
                  " (rules:): ", error.what());
        }
      cells[c] = std::to_string(entry->second);
    }
  }
  source.text += concat("\n#external ", fill(kRulesPattern, concat("0..", numbers.size())), ".\n");
  return source;
}

}  // namespace ndprop
