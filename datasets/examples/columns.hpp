#pragma once
// Binds a table's columns to a task: which atoms each stands for, and in which role.
#include <map>
#include <optional>

#include "datasets/examples/conventions.hpp"
#include "datasets/tables/cells.hpp"
#include "datasets/tables/named_table.hpp"
#include "engine/neural/network.hpp"
#include "engine/task/task_builder.hpp"

namespace ndprop {

inline constexpr double kLargestNumber = 1e30;  // in a cell

enum class Role { image, number, fact, label, rules, skip };

// The name of a column of ASP text, and the atoms that switch each text on; see example_rules.hpp.
inline constexpr std::string_view kRulesColumn = "rules:", kRulesPattern = "__ndprop_rules(_)";

struct TableColumn : Matches {
  std::string name{};  // as it was written, without its role
  Role role = Role::skip;
  int network = -1;  // of an image or a number
  int index = -1;    // among its network's inputs, or its group
  // Of a number column:
  int feature = 0;  // its first
  Notation notation{};
  std::vector<std::string> words{};  // if it holds those instead; each is a feature
  int width() const { return std::max<int>(1, static_cast<int>(words.size())); }

  // With its role, as in "image:digit(0,_)".
  std::string text() const;
};

struct Wiring {
  Task task;
  std::vector<NetworkSpec> networks;  // by the task's family
  std::vector<TableColumn> columns;
  char decimal = Conventions::kNoMark;  // that the number columns show

  std::string text() const;
  // Those that are not skipped, with their roles.
  std::vector<std::string> sorted_columns() const;
  bool has_images() const { return std::ranges::count(networks, 0, &NetworkSpec::features) > 0; }
  // For messages, with repeated columns counted.
  std::string brief() const;
  // The first value of each fact column: the given facts of a typical example.
  std::vector<Atom> sample_facts() const;
};

// Gives names the roles that they have in `known`, which is a Wiring::text(). With `add_labels`,
// labels that only `known` has are appended.
std::vector<std::string> with_known_roles(std::vector<std::string> names, const std::string& known,
                                          bool add_labels);

// A name is an atom pattern, perhaps after a role and a colon. Without one: derived atoms are a
// label; externals are numbers if the pattern repeats, a fact if most of `table`'s cells name one of
// them and the program has no nn(...) for them, a number if some are fractions, and otherwise an image.
Wiring wire(const Program& program, const std::vector<std::string>& names, const Table& table,
            const std::vector<DeclaredNetwork>& declared_networks = {}, const Conventions& known = {});

// A column's name without its role, and with a _ for each $N.
std::string pattern_in(std::string name);

// Whether a cell names one of the program's atoms under a column of this name.
bool names_value(const Program& program, std::string name, const std::string& cell);

// Throws at the first row with more cells than that.
void refuse_wide_rows(const Table& table, std::size_t columns);

}  // namespace ndprop
