#include "datasets/examples/columns.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "datasets/examples/number_columns.hpp"
#include "datasets/tables/column_names.hpp"
#include "datasets/tables/drawn_columns.hpp"
#include "engine/task/terms.hpp"

namespace ndprop {
namespace {

constexpr std::array<std::string_view, 6> kRoleNames{"image", "number", "fact", "label", "rules", "skip"};

std::optional<Role> take_role(std::string& name) {
  if (name == "_" || name == "skip") return Role::skip;
  for (std::size_t i = 0; i < kRoleNames.size(); ++i) {
    if (!name.starts_with(concat(kRoleNames[i], ':'))) continue;
    name.erase(0, kRoleNames[i].size() + 1);
    return static_cast<Role>(i);
  }
  return std::nullopt;
}

// Even one that could name two.
bool names_some_atom(const Matches& matches, const std::string& cell) try {
  return atom_in_cell(matches.pattern, matches.atoms, cell).has_value();
} catch (const Error&) {
  return true;
}

class ColumnBinder {
 public:
  ColumnBinder(const Program& program, const Table& table,
               const std::vector<DeclaredNetwork>& declared_networks)
      : builder_(program), table_(table), declared_(declared_networks) {}

  void add(std::string name, bool repeated) {
    const std::optional<Role> stated = take_role(name);
    TableColumn& column = wiring_.columns.emplace_back();
    column.name = name;
    column.pattern = drawn_pattern(name);
    if (stated == Role::skip) return;
    try {
      if (stated == Role::rules && !name.empty()) fail("write rules: with nothing after it");
      if (name.starts_with(kInputPrefix)) return bind_input(column, stated, repeated);
      column.atoms = builder_.find(stated == Role::rules ? std::string(kRulesPattern) : column.pattern).atoms;
      column.role = stated ? *stated : guess_role(column, repeated);
      bind(column);
    } catch (const Error& error) {
      fail(table_.name, ": column ", wiring_.columns.size(), " (", name, "): ", error.what(),
           column.atoms.empty() ? "; write _ to skip a column" : "");
    }
  }

  Wiring finish(const Conventions& known) {
    wiring_.task = std::move(builder_).finish();
    if (wiring_.task.read_families() == 0 && wiring_.task.learnt.empty())
      fail(table_.name,
           ": no column is an image or a number, so there is nothing to perceive (the columns were read as ",
           wiring_.brief(), "); write image: or number: before the pattern of such a column");
    settle_number_columns(wiring_, table_, known);
    for (const Family& family : std::span(wiring_.task.families).first(wiring_.task.read_families()))
      wiring_.networks.push_back(network_for(family));
    // A label's atoms are its group's, which may be copies of those that its pattern matched.
    for (TableColumn& column : wiring_.columns) {
      if (column.role != Role::label) continue;
      const Group& group = wiring_.task.groups[column.index];
      for (std::size_t i = 0; i < group.atoms.size(); ++i) column.atoms[group.values[i]] = group.atoms[i];
    }
    return std::move(wiring_);
  }

 private:
  Role guess_role(const TableColumn& column, bool repeated) const {
    if (builder_.count_inputs(column) == 0) return Role::label;
    if (repeated) return Role::number;
    const bool is_network =
        std::ranges::count(declared_, predicate_of(column.pattern), &DeclaredNetwork::name) > 0;
    if (!is_network && cells_name_atoms(column)) return Role::fact;
    return cells_have_fractions() ? Role::number : Role::image;
  }

  // A fraction is neither an index nor a path.
  bool cells_have_fractions() const {
    const std::size_t index = wiring_.columns.size() - 1;
    const auto is_fraction = [&](const Table::Row& row) {
      const std::vector<double> numbers =
          index < row.cells.size() ? Notation::all_numbers_in(row.cells[index]) : std::vector<double>();
      return !numbers.empty() &&
             std::ranges::all_of(numbers, [](double number) { return number != std::floor(number); });
    };
    // One among many indices is a slip, which is refused by its row.
    constexpr std::ptrdiff_t kFewestInAHundred = 10;
    return 100 * std::ranges::count_if(table_.rows, is_fraction) >
           kFewestInAHundred * std::ssize(table_.rows);
  }

  bool cells_name_atoms(const TableColumn& column) const {
    const std::size_t index = wiring_.columns.size() - 1;
    const auto names_atom = [&](const Table::Row& row) {
      return index < row.cells.size() && names_some_atom(column, row.cells[index]);
    };
    const auto is_filled = [&](const Table::Row& row) {
      return index < row.cells.size() && !is_missing(row.cells[index]);
    };
    return column.atoms.size() == 1 ||
           2 * std::ranges::count_if(table_.rows, names_atom) > std::ranges::count_if(table_.rows, is_filled);
  }

  void bind(TableColumn& column) {
    if (column.role == Role::label) {
      column.index = builder_.add_group(column);
    } else if (column.role == Role::fact || column.role == Role::rules) {
      builder_.add_givens(column);
    } else if (const TableColumn* earlier = previous_feature(column)) {
      column.network = earlier->network;
      column.index = earlier->index;
      column.feature = earlier->feature + 1;
    } else {
      const auto [family, slot] = builder_.add_slot(column);
      column.network = family;
      column.index = slot;
    }
  }

  // The one input of a network that fills all the slots of its predicate.
  void bind_input(TableColumn& column, std::optional<Role> stated, bool repeated) {
    column.role = stated.value_or(repeated || cells_have_fractions() ? Role::number : Role::image);
    if (column.role != Role::number && column.role != Role::image) fail("an input is an image or numbers");
    if (previous_feature(column)) return bind(column);
    for (const std::string& pattern : builder_.slot_patterns(column.pattern.substr(kInputPrefix.size())))
      column.network = builder_.add_slot(builder_.find(pattern)).family;
    column.index = 0;
  }

  // Number columns with one pattern are the features of one slot.
  const TableColumn* previous_feature(const TableColumn& column) const {
    if (column.role != Role::number) return nullptr;
    const auto found =
        std::find_if(wiring_.columns.rbegin() + 1, wiring_.columns.rend(), [&](const TableColumn& other) {
          return other.role == Role::number && other.pattern == column.pattern;
        });
    return found == wiring_.columns.rend() ? nullptr : &*found;
  }

  NetworkSpec network_for(const Family& family) const {
    const bool has_one_input =
        std::ranges::count(wiring_.columns, concat(kInputPrefix, family.name), &TableColumn::name) > 0;
    std::vector<int> features(has_one_input ? 1 : family.slots.size());
    for (const TableColumn& column : wiring_.columns)
      if (column.network == std::ssize(wiring_.networks) && column.role == Role::number)
        features[column.index] += column.width();
    if (std::ranges::min(features) != std::ranges::max(features))
      fail(table_.name, ": the slots of ", family.name,
           " share a network, so all must be images, or all have equally many number columns");
    return {.name = family.name,
            .features = features[0],
            .classes = family.classes,
            .slots = has_one_input ? static_cast<int>(family.slots.size()) : 1};
  }

  TaskBuilder builder_;
  const Table& table_;
  const std::vector<DeclaredNetwork>& declared_;
  Wiring wiring_;
};

}  // namespace

std::string TableColumn::text() const {
  return role == Role::skip ? "_" : concat(kRoleNames.at(static_cast<std::size_t>(role)), ':', name);
}

std::string Wiring::text() const {
  std::string all;
  for (const TableColumn& column : columns) all += (all.empty() ? "" : " ") + column.text();
  return all;
}

std::vector<Atom> Wiring::sample_facts() const {
  std::vector<Atom> given;
  for (const TableColumn& column : columns)
    if (column.role == Role::fact) given.push_back(column.atoms.begin()->second);
  return given;
}

std::vector<std::string> Wiring::sorted_columns() const {
  std::vector<std::string> names;
  for (const TableColumn& column : columns)
    if (column.role != Role::skip) names.push_back(column.text());
  std::ranges::sort(names);
  return names;
}

std::string Wiring::brief() const {
  constexpr std::size_t kMostText = 240;
  std::string all;
  auto first = columns.begin();
  while (first != columns.end()) {
    const std::string own = first->text();
    const auto end =
        std::find_if(first, columns.end(), [&](const TableColumn& column) { return column.text() != own; });
    all += concat(all.empty() ? "" : " ", own, end - first > 1 ? concat(" ×", end - first) : "");
    first = end;
  }
  return all.size() <= kMostText ? all : concat(shortened(all, kMostText), " (", columns.size(), " columns)");
}

std::string pattern_in(std::string name) {
  take_role(name);
  return drawn_pattern(name.starts_with(kInputPrefix) ? name.substr(kInputPrefix.size()) : name);
}

bool names_value(const Program& program, std::string name, const std::string& cell) {
  take_role(name);
  Matches matches{name, {}};
  for (std::size_t i = 0; i < program.output_count(); ++i)
    if (const std::optional<std::string> value = match(name, program.output(i).text))
      matches.atoms[*value] = static_cast<Atom>(i);
  return names_some_atom(matches, cell);
}

void refuse_wide_rows(const Table& table, std::size_t columns) {
  for (std::size_t row = 0; row < table.rows.size(); ++row)
    if (const std::size_t cells = table.rows[row].cells.size(); cells > columns)
      fail_at(table.name, table.rows[row].line, "row ", row + 1, " has ", cells, " cells, but ", columns,
              " columns are named",
              row == 0 && cells == columns + 1 ? "; if one is an index, name it _" : "");
}

std::vector<std::string> with_known_roles(std::vector<std::string> names, const std::string& known,
                                          bool add_labels) {
  for (const std::string& stated : split_columns(known)) {
    std::string pattern = stated;
    const std::optional<Role> role = take_role(pattern);
    std::ranges::replace(names, pattern, stated);
    if (add_labels && role == Role::label && std::ranges::count(names, stated) == 0) names.push_back(stated);
  }
  return names;
}

Wiring wire(const Program& program, const std::vector<std::string>& names, const Table& table,
            const std::vector<DeclaredNetwork>& declared_networks, const Conventions& known) {
  ColumnBinder binder(program, table, declared_networks);
  for (const std::string& name : names) binder.add(name, std::ranges::count(names, name) > 1);
  return binder.finish(known);
}

}  // namespace ndprop
