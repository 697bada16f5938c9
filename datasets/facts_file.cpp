#include "datasets/facts_file.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "engine/program/graph.hpp"
#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

constexpr std::string_view kWrapper = "__ndprop_fact(";

double read_degree(const Table& table, const Table::Row& row) {
  std::string_view cell = row.cells[1];
  const bool percent = cell.ends_with('%');
  if (percent) cell = trim(cell.substr(0, cell.size() - 1));
  const double degree = to_number(cell).value_or(-1) / (percent ? 100 : 1);
  if (degree < 0 || degree > 1)
    fail_at(table.name, row.line, "the degree '", row.cells[1], "' is not a number from 0 to 1");
  return degree;
}

}  // namespace

Table arrange_facts(Table table) {
  table.drop_titles();
  if (table.rows.empty()) return table;
  std::vector<std::string> header = table.rows[0].cells;
  for (std::string& name : header)
    std::ranges::transform(name, name.begin(), [](unsigned char c) { return std::tolower(c); });
  const auto column = [&](const char* name) {
    return static_cast<std::size_t>(std::ranges::find(header, name) - header.begin());
  };
  if (std::max(column("atom"), column("degree")) == header.size()) return table;
  for (Table::Row& row : table.rows) {
    std::vector<std::string> cells = std::move(row.cells);
    if (cells.size() > header.size())
      fail_at(table.name, row.line, "the row has more cells than the header; is there a decimal comma?");
    cells.resize(header.size() + 1);
    row.cells = {cells[column("atom")], cells[column("degree")], cells[column("group")]};
    if (row.cells[2].empty()) row.cells.pop_back();
  }
  return table;
}

// By predicate, so that no text of the file but a plain identifier reaches gringo.
std::string show_facts(const Table& table) {
  std::set<std::string> statements;
  for (const Table::Row& row : table.rows) {
    const std::string atom = squeeze(row.cells[0]);
    std::string pattern(predicate_of(atom));
    const std::size_t first = pattern.find_first_not_of('_', pattern.starts_with('-') ? 1 : 0);
    const auto is_word = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '\''; };
    if (first == std::string::npos || pattern[first] < 'a' || pattern[first] > 'z' || pattern == "not" ||
        !std::all_of(pattern.data() + first, pattern.data() + pattern.size(), is_word))
      continue;
    const std::size_t arity =
        atom == pattern
            ? 0
            : split_outside_brackets(
                  std::string_view(atom).substr(pattern.size() + 1, atom.size() - pattern.size() - 2), ",")
                  .size();
    const std::string defined = concat("#defined ", pattern, '/', arity, ". ");
    for (std::size_t i = 0; i < arity; ++i)
      pattern += concat(i == 0 ? '(' : ',', 'X', i, i + 1 == arity ? ")" : "");
    statements.insert(concat(defined, "#show ", kWrapper, pattern, ") : ", pattern, ".\n"));
  }
  return std::accumulate(statements.begin(), statements.end(), std::string());
}

std::vector<std::string> take_fact_names(Program& program) {
  const Program before = program;
  std::vector<std::string> names(program.atoms);
  program.clear_outputs();
  for (std::size_t i = 0; i < before.output_count(); ++i) {
    const auto [text, condition] = before.output(i);
    const bool wrapped = text.starts_with(kWrapper);
    if (!wrapped) program.show(text, condition);
    if (condition.size() != 1 || is_negative(condition[0])) continue;
    std::string& name = names[atom_of(condition[0])];
    if (wrapped)
      name = text.substr(kWrapper.size(), text.size() - kWrapper.size() - 1);
    else if (name.empty())
      name = text;
  }
  return names;
}

std::vector<Uncertain> read_facts(Table table, const Program& program, const std::vector<std::string>& names,
                                  const std::function<void(const std::string&)>& warn) {
  std::map<std::string_view, Atom> atoms;
  for (Atom atom = 0; atom < program.atoms; ++atom)
    if (!names[atom].empty()) atoms[names[atom]] = atom;
  const Graph rules_of = rules_by_head(program);

  // Titles and a header have neither an atom nor a degree.
  const auto is_words = [&](const Table::Row& row) {
    return !atoms.contains(squeeze(row.cells[0])) && row.cells[0].find('(') == std::string::npos &&
           (row.cells.size() < 2 || !to_number(row.cells[1]));
  };
  table.drop_titles();
  table.rows.erase(table.rows.begin(), std::ranges::find_if_not(table.rows, is_words));
  if (table.rows.empty()) fail(table.name, ": there are no facts; each row should be an atom and its degree");

  std::vector<Uncertain> facts;
  std::map<std::string, std::size_t> groups;
  std::map<Atom, std::size_t> lines;
  for (const Table::Row& row : table.rows) {
    if (row.cells.size() < 2 || row.cells.size() > 3)
      fail_at(table.name, row.line, "expected an atom, its degree and perhaps a group, but the row has ",
              row.cells.size(), " cells");
    if (row.cells.size() == 3 && to_integer(row.cells[1]) && to_integer(row.cells[2]))
      fail_at(table.name, row.line, "is this the degree ", row.cells[1], ',', row.cells[2],
              " or a group? Use a decimal point, or start group names with a letter");
    const auto found = atoms.find(squeeze(row.cells[0]));
    if (found == atoms.end())
      fail_at(table.name, row.line, "the program has no atom ", row.cells[0], "; declare it with #external");
    const Atom atom = found->second;
    if (!program.externals.contains(atom) || !rules_of[atom].empty())
      fail_at(table.name, row.line, row.cells[0], " is derived by rules; only #external atoms take degrees");
    if (const auto [earlier, added] = lines.try_emplace(atom, row.line); !added)
      fail_at(table.name, row.line, row.cells[0], " already has a degree, on line ", earlier->second);
    const std::size_t index =
        row.cells.size() == 3 ? groups.try_emplace(row.cells[2], facts.size()).first->second : facts.size();
    facts.resize(std::max(facts.size(), index + 1));
    facts[index].atoms.push_back(atom);
    facts[index].degrees.push_back(read_degree(table, row));
  }
  for (const auto& [name, index] : groups)
    if (facts[index].atoms.size() == 1)
      warn(concat(table.name, ':', lines[facts[index].atoms[0]], ": no other atom is in the group '", name,
                  "', so this one counts as having no group; is the name misspelt?"));
  return facts;
}

}  // namespace ndprop
