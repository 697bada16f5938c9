#include "datasets/tables/facts_file.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "datasets/tables/cells.hpp"
#include "datasets/tables/column_names.hpp"
#include "engine/program/graph.hpp"
#include "engine/task/task.hpp"
#include "engine/task/terms.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

constexpr std::string_view kWrapper = "__ndprop_fact(";

double read_degree(const Table& table, const Table::Row& row) {
  std::string_view cell = row.cells[1];
  const bool percent = cell.ends_with('%');
  if (percent) cell = trim(cell.substr(0, cell.size() - 1));
  const std::size_t slash = cell.find('/');
  const double divisor =
      slash == std::string_view::npos ? 1 : to_number(trim(cell.substr(slash + 1))).value_or(0);
  const double degree =
      divisor > 0 ? to_number(trim(cell.substr(0, slash))).value_or(-1) / divisor / (percent ? 100 : 1) : -1;
  if (degree < 0 || degree > 1)
    fail_at(table.name, row.line, "the degree '", row.cells[1], "' is not a number from 0 to 1");
  return degree;
}

bool is_facts_header(const Table::Row& row) {
  const auto has = [&](const char* name) { return std::ranges::count(row.cells, name, lowered) > 0; };
  return has("atom") && has("degree");
}

// Such as groups, grp, gruppe or gruop.
bool is_like_group(const std::string& heading) {
  const auto letters = std::ranges::count_if(std::string_view("group"),
                                             [&](char c) { return heading.find(c) != std::string::npos; });
  return heading.find("group") != std::string::npos ||
         (heading.starts_with('g') && heading.size() <= 7 && letters >= 3 &&
          heading.find('p') != std::string::npos);
}

// Leaves each row with its atom, its degree and perhaps its group.
void arrange_by(const Table::Row& header, Table& table, const ReaderLog& log) {
  std::vector<std::string> headings;
  std::ranges::transform(header.cells, std::back_inserter(headings), lowered);
  // R's write.table gives the index no heading.
  const auto is_indexed = [&](const Table::Row& row) {
    return row.cells.size() == headings.size() + 1 && to_integer(row.cells[0]);
  };
  if (headings[0] == "atom" && std::ranges::all_of(table.rows, is_indexed))
    headings.insert(headings.begin(), "");
  const auto column = [&](const char* name) {
    return static_cast<std::size_t>(std::ranges::find(headings, name) - headings.begin());
  };
  for (std::size_t c = 0; c < headings.size(); ++c) {
    if (c == column("atom") || c == column("degree") || c == column("group") ||
        (c == 0 && is_index_heading(headings[c])))
      continue;
    if (column("group") == headings.size() && is_like_group(headings[c]))
      fail_at(table.name, header.line, "column ", c + 1, " is headed '", headings[c],
              "'; if it holds the groups, head it 'group'");
    log.warn(concat(table.name, ':', header.line, ": column ", c + 1, " ('", shortened(headings[c]),
                    "') is ignored; only atom, degree and group are read"));
  }
  for (Table::Row& row : table.rows) {
    std::vector<std::string> cells = std::move(row.cells);
    if (cells.size() > headings.size())
      fail_at(table.name, row.line, "the row has more cells than the header; is there a decimal comma?");
    cells.resize(headings.size() + 1);
    row.cells = {cells[column("atom")], cells[column("degree")], cells[column("group")]};
  }
}

void take_data_rows(Table& table, const std::map<std::string_view, Atom>& atoms, const ReaderLog& log) {
  const auto is_atom = [&](const std::string& cell) { return atoms.contains(squeeze(cell)); };
  const auto may_be_data = [&](const Table::Row& row) {
    const std::string& first = row.cells[0];
    const bool is_term = first.ends_with(')') && first.find(' ') > first.find('(');
    return is_term || is_atom(first) || (row.cells.size() > 2 && to_integer(first)) ||
           (row.cells.size() > 1 && looks_like_data(row.cells[1]));
  };
  const auto is_like_data = [&](const Table::Row& row) {
    return row.cells.size() > 1 && is_atom(row.cells[0]) && looks_like_data(row.cells[1]);
  };
  const TableTop top = skip_to_data(
      table, {.is_header = is_facts_header, .may_be_data = may_be_data, .is_like_data = is_like_data}, log);
  if (table.rows.empty()) fail(table.name, ": there are no facts; each row should be an atom and its degree");
  if (top.is_certain) {
    arrange_by(*top.header, table, log);
  } else if (top.header && top.header->cells.size() > 1) {
    const bool indexed = top.header->cells[0].empty();
    if (indexed)
      for (Table::Row& row : table.rows)
        if (row.cells.size() > 1) row.cells.erase(row.cells.begin());
    log.note(concat(table.name, ": the columns are taken to be ", indexed ? "an index, " : "",
                    "the atom, its degree and perhaps its group"));
  }
  for (Table::Row& row : table.rows)
    if (row.cells.size() == 3 && is_missing(row.cells[2])) row.cells.pop_back();
}

// Its signature, if a cell could be an atom.
std::optional<std::pair<std::string, std::size_t>> signature_of(const std::string& cell) {
  const std::string atom = squeeze(cell), predicate(predicate_of(atom));
  const std::size_t first = predicate.find_first_not_of('_', predicate.starts_with('-') ? 1 : 0);
  const auto is_word = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '\''; };
  if (first == std::string::npos || predicate[first] < 'a' || predicate[first] > 'z' || predicate == "not" ||
      !std::all_of(predicate.data() + first, predicate.data() + predicate.size(), is_word))
    return std::nullopt;
  if (atom == predicate) return std::pair(predicate, 0);
  const std::string_view arguments =
      std::string_view(atom).substr(predicate.size() + 1, atom.size() - predicate.size() - 2);
  return std::pair(predicate, split_outside_brackets(arguments, ",").size());
}

}  // namespace

Table parse_facts(std::string_view text, const std::string& name) {
  return Table::parse(text, name, {.columns = 2});
}

// By predicate, so that no text of the file but a plain identifier reaches gringo.
std::string show_facts(const Table& table) {
  // The atoms may stand one column later, after an index.
  std::set<std::pair<std::string, std::size_t>> signatures;
  const auto header = std::ranges::find_if(table.rows, is_facts_header);
  const std::size_t last = header == table.rows.end() ? 1
                                                      : std::ranges::find(header->cells, "atom", lowered) -
                                                            header->cells.begin() + 1;
  for (const Table::Row& row : table.rows)
    for (std::size_t c = last - 1; c <= last && c < row.cells.size(); ++c)
      if (const auto signature = signature_of(row.cells[c])) signatures.insert(*signature);
  std::string statements;
  for (const auto& [predicate, arity] : signatures) {
    const std::string atom = most_general_atom(predicate, arity);
    statements += concat("#defined ", predicate, '/', arity, ". #show ", kWrapper, atom, ") : ", atom, ".\n");
  }
  return statements;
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
                                  const ReaderLog& log) {
  std::map<std::string_view, Atom> atoms;
  for (Atom atom = 0; atom < program.atoms; ++atom)
    if (!names[atom].empty()) atoms[names[atom]] = atom;
  const Graph rules_of = rules_by_head(program);

  take_data_rows(table, atoms, log);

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
      log.warn(concat(table.name, ':', lines[facts[index].atoms[0]], ": no other atom is in the group '",
                      name, "', so this one counts as having no group; is the name misspelt?"));
  return facts;
}

void normalise_group(Uncertain& fact, const std::vector<std::string>& names, const std::string& file,
                     const ReaderLog& log) {
  constexpr double kNoise = 1e-6;
  if (fact.atoms.size() == 1) return;
  const double sum = std::accumulate(fact.degrees.begin(), fact.degrees.end(), 0.0);
  const std::string problem =
      concat(file, ": the degrees in the group of ", names[fact.atoms[0]], " add up to ", sum);
  if (std::abs(sum - 1) > kMostRoundingOfSum)
    fail(problem, ", but exactly one of a group is true; add an atom for the rest, or leave the group out");
  if (std::abs(sum - 1) > kNoise) log.warn(problem + ", and were scaled to 1");
  for (double& degree : fact.degrees) degree /= sum;
}

}  // namespace ndprop
