#include "datasets/columns.hpp"

#include <algorithm>
#include <array>
#include <cmath>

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

// 3.0 is 3, and "1 2" is 1,2.
std::string tidy_value(const std::string& cell) {
  std::string value;
  for (const std::string& piece : split_outside_brackets(cell, ", ;:")) {
    const auto number = to_number(piece);
    const bool whole = number && *number == std::floor(*number) && std::abs(*number) < 1e15;
    value += (value.empty() ? "" : ",") +
             (whole ? std::to_string(static_cast<long long>(*number)) : squeeze(piece));
  }
  return value;
}

class ColumnBinder {
 public:
  ColumnBinder(const Program& program, const Table& table, const std::vector<std::string>& declared_networks)
      : builder_(program), table_(table), declared_(declared_networks) {}

  void add(std::string name, bool repeated) {
    const std::optional<Role> stated = take_role(name);
    TableColumn& column = wiring_.columns.emplace_back();
    column.pattern = name;
    if (stated == Role::skip) return;
    try {
      if (stated == Role::rules && !name.empty()) fail("write rules: with nothing after it");
      column.atoms = builder_.find(stated == Role::rules ? std::string(kRulesPattern) : name).atoms;
      column.role = stated ? *stated : guess_role(column, repeated);
      bind(column);
    } catch (const Error& error) {
      fail(table_.name, ": column ", wiring_.columns.size(), " (", name, "): ", error.what(),
           column.atoms.empty() ? "; write _ to skip a column" : "");
    }
  }

  Wiring finish() {
    wiring_.task = std::move(builder_).finish();
    if (wiring_.task.families.empty())
      fail(table_.name,
           ": no column is an image or a number, so there is nothing to perceive (the columns were read as ",
           wiring_.text(), ')');
    for (const Family& family : wiring_.task.families) wiring_.networks.push_back(network_for(family));
    return std::move(wiring_);
  }

 private:
  Role guess_role(const TableColumn& column, bool repeated) const {
    if (builder_.count_inputs(column) == 0) return Role::label;
    if (repeated) return Role::number;
    const bool is_network = std::ranges::count(declared_, predicate_of(column.pattern)) > 0;
    return !is_network && cells_name_atoms(column) ? Role::fact : Role::image;
  }

  bool cells_name_atoms(const TableColumn& column) const {
    const std::size_t index = wiring_.columns.size() - 1;
    const auto names_atom = [&](const Table::Row& row) {
      return index < row.cells.size() && atom_in_cell(column, row.cells[index]);
    };
    return column.atoms.size() == 1 ||
           2 * static_cast<std::size_t>(std::ranges::count_if(table_.rows, names_atom)) > table_.rows.size();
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
    std::vector<int> features(family.slots.size());
    for (const TableColumn& column : wiring_.columns)
      if (column.network == std::ssize(wiring_.networks) && column.role == Role::number)
        ++features[column.index];
    if (std::ranges::min(features) != std::ranges::max(features))
      fail(table_.name, ": the slots of ", family.name,
           " share a network, so all must be images, or all have equally many number columns");
    return {.name = family.name, .features = features[0], .classes = family.classes};
  }

  TaskBuilder builder_;
  const Table& table_;
  const std::vector<std::string>& declared_;
  Wiring wiring_;
};

}  // namespace

std::string TableColumn::text() const {
  return role == Role::skip ? "_" : concat(kRoleNames.at(static_cast<std::size_t>(role)), ':', pattern);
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

std::optional<Atom> atom_in_cell(const TableColumn& column, const std::string& cell) {
  if (const auto flag = column.atoms.find(""); flag != column.atoms.end()) {
    std::string word = tidy_value(cell);
    std::ranges::transform(word, word.begin(), [](unsigned char c) { return std::tolower(c); });
    if (word == "1" || word == "true" || word == "yes") return flag->second;
    return word == "0" || word == "false" || word == "no" ? std::optional(kNoAtom) : std::nullopt;
  }
  if (const auto found = column.atoms.find(cell); found != column.atoms.end()) return found->second;
  std::string dotted = cell;  // 3,0 from a spreadsheet
  std::ranges::replace(dotted, ',', '.');
  for (const std::string& value : {tidy_value(cell), '"' + cell + '"', tidy_value(dotted),
                                   match(column.pattern, squeeze(cell)).value_or(cell)})
    if (const auto found = column.atoms.find(value); found != column.atoms.end()) return found->second;
  return std::nullopt;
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
            const std::vector<std::string>& declared_networks) {
  ColumnBinder binder(program, table, declared_networks);
  for (const std::string& name : names) binder.add(name, std::ranges::count(names, name) > 1);
  return binder.finish();
}

}  // namespace ndprop
