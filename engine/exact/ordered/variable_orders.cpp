#include "engine/exact/ordered/variable_orders.hpp"

#include <algorithm>

#include "engine/exact/ordered/narrow_order.hpp"
#include "engine/random.hpp"

namespace ndprop {
namespace {

using VariableSet = std::vector<int>;  // sorted

std::vector<int> order_from_outputs(const Structure& structure) {
  const Program& rules = structure.rules;
  std::vector<Atom> roots;
  for (const auto& [task_atom, output] : structure.slice.outputs) roots.push_back(output.atom);
  for (const std::uint32_t r : structure.constraints)
    for (const Literal literal : rules.rule(r).body) roots.push_back(atom_of(literal));
  // The roots with the longest chains below them go first.
  std::vector<int> height(rules.atoms);
  for (const Atom atom : structure.blocks.values())
    for (const std::uint32_t r : structure.rules_of[atom])
      for (const Literal literal : rules.rule(r).body)
        height[atom] = std::max(height[atom], height[atom_of(literal)] + 1);
  std::ranges::stable_sort(roots, std::greater{}, [&](Atom atom) { return height[atom]; });
  for (Atom atom = 0; atom < rules.atoms; ++atom) roots.push_back(atom);

  std::vector<int> order;
  std::vector<bool> placed(structure.variables.size()), seen(rules.atoms);
  std::vector<Atom> queue;
  const auto visit = [&](Atom atom) {
    if (seen[atom]) return;
    seen[atom] = true;
    queue.push_back(atom);
    for (const int variable :
         {structure.input_of[atom], structure.choice_of[atom], structure.guess_of[atom]}) {
      if (variable == Structure::kNoVariable || placed[variable]) continue;
      placed[variable] = true;
      order.push_back(variable);
    }
  };
  std::size_t next = 0;
  for (const Atom root : roots) {
    visit(root);
    while (next < queue.size())
      for (const std::uint32_t r : structure.rules_of[queue[next++]])
        for (const Literal literal : rules.rule(r).body) visit(atom_of(literal));
  }
  return order;
}

// Finds the sets of variables that should lie close together: those of each rule, and those of all the
// rules around an atom that carries information between them.
//
// An atom that depends on only a few variables, as edge(X,Y) :- open(X), open(Y) does, simply stands for
// them. Any other atom, and any atom of a loop, is a junction.
class Neighbourhoods {
 public:
  explicit Neighbourhoods(const Structure& structure)
      : structure_(structure), rules_(structure.rules), nearby_(rules_.atoms), is_junction_(rules_.atoms) {
    for (const Atom atom : structure.blocks.values()) classify(atom);
  }

  std::vector<VariableSet> sets() const {
    std::vector<VariableSet> around(rules_.atoms), all;
    for (std::uint32_t r = 0; r < rules_.rule_count(); ++r) {
      const Rule rule = rules_.rule(r);
      VariableSet own = variables_of(rule);
      // A rule that only links junctions lies where their own rules do.
      if (own.empty())
        for (const Literal literal : rule.body)
          if (nearby_[atom_of(literal)].size() <= kFew) append(own, nearby_[atom_of(literal)]);
      tidy(own);
      bool at_junction = false;
      const auto join = [&](Atom atom) {
        if (!is_junction_[atom]) return;
        at_junction = true;
        append(around[atom], own);
      };
      for (const Atom head : rule.head) join(head);
      for (const Literal literal : rule.body) join(atom_of(literal));
      if (!at_junction && (all.empty() || all.back() != own)) all.push_back(std::move(own));
    }
    for (VariableSet& set : around) {
      tidy(set);
      all.push_back(std::move(set));
    }
    std::erase_if(all, [](const VariableSet& set) { return set.size() < 2; });
    tidy(all);
    return all;
  }

 private:
  static constexpr std::size_t kFew = 4;

  static void append(VariableSet& to, const VariableSet& more) {
    to.insert(to.end(), more.begin(), more.end());
  }
  template <class T>
  static void tidy(std::vector<T>& values) {
    std::ranges::sort(values);
    values.erase(std::unique(values.begin(), values.end()), values.end());
  }

  // Those that the rule reads other than through a junction.
  VariableSet variables_of(const Rule& rule) const {
    VariableSet set;
    for (const Atom head : rule.head) {
      if (rule.choice) set.push_back(structure_.choice_of[head]);
      if (structure_.guess_of[head] != Structure::kNoVariable) set.push_back(structure_.guess_of[head]);
    }
    for (const Literal literal : rule.body) {
      const Atom atom = atom_of(literal);
      if (!rule.head.empty() && structure_.reads_guess(rule.head[0], literal))
        set.push_back(structure_.guess_of[atom]);
      else if (!is_junction_[atom] && !structure_.is_loop[structure_.block_of[atom]])
        append(set, nearby_[atom]);
    }
    return set;
  }

  void classify(Atom atom) {
    VariableSet& set = nearby_[atom];
    if (structure_.input_of[atom] != Structure::kNoVariable) set = {structure_.input_of[atom]};
    bool above_junction = false;
    for (const std::uint32_t r : structure_.rules_of[atom]) {
      append(set, variables_of(rules_.rule(r)));
      for (const Literal literal : rules_.rule(r).body)
        above_junction = above_junction || is_junction_[atom_of(literal)];
    }
    tidy(set);
    is_junction_[atom] = above_junction || set.size() > kFew || structure_.is_loop[structure_.block_of[atom]];
  }

  const Structure& structure_;
  const Program& rules_;
  std::vector<VariableSet> nearby_;  // by atom: the variables of its own rules
  std::vector<bool> is_junction_;
};

}  // namespace

std::vector<int> VariableOrders::by(OrderRule rule) {
  if (rule == OrderRule::from_outputs) return order_from_outputs(structure_);
  std::vector<int> order = first_integers(structure_.variables.size());
  if (rule == OrderRule::narrow || rule == OrderRule::narrow_reversed) {
    if (!narrow_) narrow_ = narrow_order(order.size(), Neighbourhoods(structure_).sets());
    order = *narrow_;
  }
  if (rule == OrderRule::narrow_reversed || rule == OrderRule::as_written_reversed)
    std::ranges::reverse(order);
  return order;
}

}  // namespace ndprop
