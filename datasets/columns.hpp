#pragma once
// Binds a table's columns to a task: which atoms each stands for, and in which role.
#include <map>
#include <optional>

#include "datasets/header.hpp"
#include "engine/neural/network.hpp"
#include "engine/task/task_builder.hpp"

namespace ndprop {

enum class Role { image, number, fact, label, rules, skip };

// The name of a column of ASP text, and the atoms that switch each text on; see read_for_table.
inline constexpr std::string_view kRulesColumn = "rules:", kRulesPattern = "__ndprop_rules(_)";

struct TableColumn : Matches {
  Role role = Role::skip;
  int network = -1;  // of an image or a number
  int index = -1;    // its slot, or its group
  int feature = 0;

  // With its role, as in "image:digit(0,_)".
  std::string text() const;
};

struct Wiring {
  Task task;
  std::vector<NetworkSpec> networks;  // by the task's family
  std::vector<TableColumn> columns;

  std::string text() const;
  // The first value of each fact column: the given facts of a typical example.
  std::vector<Atom> sample_facts() const;
};

// Gives names the roles that they have in `known`, which is a Wiring::text(). With `add_labels`,
// labels that only `known` has are appended.
std::vector<std::string> with_known_roles(std::vector<std::string> names, const std::string& known,
                                          bool add_labels);

// A name is an atom pattern, perhaps after a role and a colon. Without one: derived atoms are a
// label; externals are numbers if the pattern repeats, a fact if most of `table`'s cells name one of
// them and the program has no nn(...) for them, and otherwise an image.
Wiring wire(const Program& program, const std::vector<std::string>& names, const Table& table,
            const std::vector<std::string>& declared_networks = {});

// The atom that a cell of a fact or label column names: kNoAtom for "none", nothing if it names none.
std::optional<Atom> atom_in_cell(const TableColumn& column, const std::string& cell);

}  // namespace ndprop
