#include "datasets/columns.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "datasets/terms.hpp"
#include "engine/program/normalize.hpp"

namespace ndprop {
namespace {

constexpr std::array<std::string_view, 5> kRoleNames{"image", "number", "fact", "label", "skip"};

std::optional<Role> take_role(std::string& name) {
  if (name == "_" || name == "skip") return Role::skip;
  for (std::size_t i = 0; i < kRoleNames.size(); ++i) {
    if (!name.starts_with(concat(kRoleNames[i], ':'))) continue;
    name.erase(0, kRoleNames[i].size() + 1);
    return static_cast<Role>(i);
  }
  return std::nullopt;
}

std::vector<std::pair<std::string, Atom>> in_term_order(const TableColumn& column) {
  std::vector<std::pair<std::string, Atom>> atoms(column.atoms.begin(), column.atoms.end());
  std::ranges::sort(atoms, term_less, [](const auto& entry) -> const std::string& { return entry.first; });
  return atoms;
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

class Wirer {
 public:
  Wirer(const Program& program, const Table& table)
      : program_(program), table_(table), is_input_(program.atoms), owner_(program.atoms, -1) {
    for (const auto& [atom, value] : program.externals) is_input_[atom] = true;
    for (std::uint32_t r = 0; r < program.rule_count(); ++r)
      for (const Atom head : program.rule(r).head) is_input_[head] = false;
    for (std::size_t i = 0; i < program.output_count(); ++i)
      by_predicate_[predicate_of(program.output(i).text)].push_back(i);
  }

  void add(std::string name, bool repeated, const std::vector<std::string>& declared) {
    const std::optional<Role> stated = take_role(name);
    TableColumn& column = wiring_.columns.emplace_back();
    column.pattern = name;
    if (stated == Role::skip) return;
    find_atoms(column);
    const auto inputs = std::ranges::count_if(column.atoms, [&](const auto& entry) {
      return entry.second < is_input_.size() && is_input_[entry.second];
    });
    const bool external = static_cast<std::size_t>(inputs) == column.atoms.size();
    if (stated)
      column.role = *stated;
    else if (inputs == 0)
      column.role = Role::label;
    else if (repeated)
      column.role = Role::number;
    else if (std::ranges::count(declared, predicate_of(name)) == 0 && cells_name_atoms(column))
      column.role = Role::fact;
    else
      column.role = Role::image;
    if (column.role != Role::label && !external)
      refuse(column, "inputs must be #external atoms that no rule derives");
    if (column.role == Role::label) add_group(column);
    if (column.role == Role::image || column.role == Role::number) add_slot(column);
  }

  Wiring finish() {
    Task& task = wiring_.task;
    if (task.networks.empty())
      fail(table_.name,
           ": no column is an image or a number, so there is nothing to perceive (the columns were read as ",
           wiring_.text(), ')');
    for (std::size_t n = 0; n < task.networks.size(); ++n) count_features(static_cast<int>(n));
    for (const TableColumn& column : wiring_.columns)
      if (column.role != Role::label)
        for (const auto& [value, atom] : column.atoms) program_.externals.erase(atom);
    task.rules = normalize(program_);
    task.predicates.assign(task.rules.atoms, -1);
    std::map<std::string_view, int> numbers;
    const auto names = program_.names();
    for (Atom atom = 0; atom < names.size(); ++atom)
      if (!names[atom].empty())
        task.predicates[atom] = numbers.try_emplace(predicate_of(names[atom]), numbers.size()).first->second;
    return std::move(wiring_);
  }

 private:
  template <class... Cause>
  [[noreturn]] void refuse(const TableColumn& column, const Cause&... cause) const {
    fail(table_.name, ": column ", &column - wiring_.columns.data() + 1, " (", column.pattern,
         "): ", cause...);
  }

  void find_atoms(TableColumn& column) {
    const auto found = by_predicate_.find(predicate_of(column.pattern));
    if (found == by_predicate_.end())
      refuse(column,
             "the program has no such predicate. gringo drops atoms that nothing can derive, so declare "
             "inputs with #external; write _ to skip a column");
    for (const std::size_t index : found->second) {
      const Output output = program_.output(index);
      const auto value = match(column.pattern, output.text);
      if (!value) continue;
      const bool plain = output.condition.size() == 1 && !is_negative(output.condition[0]);
      column.atoms[*value] = plain ? atom_of(output.condition[0]) : program_.add_atom();
      if (!plain) program_.add_normal(column.atoms[*value], output.condition);
    }
    if (column.atoms.empty())
      refuse(column, "no atom of the program matches; its atoms look like ",
             program_.output(found->second[0]).text);
  }

  bool cells_name_atoms(const TableColumn& column) const {
    const std::size_t index = wiring_.columns.size() - 1;
    const auto names_atom = [&](const Table::Row& row) {
      return index < row.cells.size() && atom_in_cell(column, row.cells[index]);
    };
    return column.atoms.size() == 1 ||
           2 * static_cast<std::size_t>(std::ranges::count_if(table_.rows, names_atom)) > table_.rows.size();
  }

  void claim(const TableColumn& column) {
    owner_.resize(program_.atoms, -1);
    for (const auto& [value, atom] : column.atoms) {
      const int other = std::exchange(owner_[atom], static_cast<int>(wiring_.columns.size()));
      if (other > 0) refuse(column, "it shares atoms with column ", other);
    }
  }

  void add_group(TableColumn& column) {
    claim(column);
    column.index = static_cast<int>(wiring_.task.groups.size());
    Group& group = wiring_.task.groups.emplace_back();
    group.name = column.pattern;
    for (const auto& [value, atom] : in_term_order(column)) {
      group.values.push_back(value);
      group.atoms.push_back(atom);
    }
  }

  // Slots of one predicate share a network.
  void add_slot(TableColumn& column) {
    for (const TableColumn& earlier : wiring_.columns) {
      if (&earlier == &column || earlier.pattern != column.pattern || earlier.role != Role::number ||
          column.role != Role::number)
        continue;
      column.network = earlier.network;
      column.index = earlier.index;
      column.feature = earlier.feature + 1;
    }
    if (column.feature > 0) return;
    claim(column);
    NetworkSpec spec{std::string(predicate_of(column.pattern)), 0, {}};
    Slot slot;
    for (const auto& [value, atom] : in_term_order(column)) {
      spec.classes.push_back(value);
      slot.push_back(atom);
    }
    if (slot.size() < 2) refuse(column, "a network needs at least two classes to fill the _");
    Task& task = wiring_.task;
    column.network = static_cast<int>(std::ranges::find(task.networks, spec.name, &NetworkSpec::name) -
                                      task.networks.begin());
    if (static_cast<std::size_t>(column.network) == task.networks.size()) {
      task.networks.push_back(spec);
      task.slots.emplace_back();
    }
    if (task.networks[column.network].classes != spec.classes)
      refuse(column, "its classes differ from those of the other ", spec.name,
             " columns, which share its network");
    column.index = static_cast<int>(task.slots[column.network].size());
    task.slots[column.network].push_back(slot);
  }

  void count_features(int network) {
    std::vector<int> features(wiring_.task.slots[network].size());
    for (const TableColumn& column : wiring_.columns)
      if (column.network == network && column.role == Role::number) ++features[column.index];
    NetworkSpec& spec = wiring_.task.networks[network];
    if (std::ranges::min(features) != std::ranges::max(features))
      fail(table_.name, ": the slots of ", spec.name,
           " share a network, so all must be images, or all have equally many number columns");
    spec.features = features[0];
  }

  Program program_;
  const Table& table_;
  std::vector<bool> is_input_;
  std::vector<int> owner_;  // by atom: its column, from 1
  std::map<std::string_view, std::vector<std::size_t>> by_predicate_;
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
  Wirer wirer(program, table);
  for (const std::string& name : names)
    wirer.add(name, std::ranges::count(names, name) > 1, declared_networks);
  return wirer.finish();
}

}  // namespace ndprop
