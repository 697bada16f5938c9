#include "engine/program/stability.hpp"

#include <algorithm>

namespace ndprop {

StabilityCheck::StabilityCheck(const Program& program)
    : program_(program), uses_(2 * std::size_t{program.atoms}, [&](const auto& add) {
        for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
          const Rule rule = program.rule(r);
          for (std::size_t i = 0; i < rule.body.size(); ++i) add(rule.body[i], Use{r, rule.weight(i)});
        }
      }) {
  missing_at_first_.reserve(program.rule_count());
  for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
    const Rule rule = program.rule(r);
    Weight& missing = missing_at_first_.emplace_back(rule.needed());
    for (std::size_t i = 0; i < rule.body.size(); ++i)
      missing -= is_negative(rule.body[i]) ? rule.weight(i) : 0;
    if (missing <= 0) unconditional_.push_back(r);
  }
  if (program.externals.empty()) return;
  const Graph defining = rules_by_head(program);
  for (const auto& [atom, value] : program.externals)
    if (defining[atom].empty()) inputs_.emplace_back(atom, value);
}

void StabilityCheck::derive(Atom atom) {
  if (derived_[atom]) return;
  derived_[atom] = 1;
  queue_.push_back(atom);
}

// False if the rule is broken. A disjunction supports an atom only if that is its one true atom.
bool StabilityCheck::fire(std::uint32_t r, const Model& model) {
  const Rule rule = program_.rule(r);
  Atom only = kNoAtom;
  for (const Atom head : rule.head) {
    if (!model[head]) continue;
    if (rule.choice)
      derive(head);
    else if (only != kNoAtom && only != head)
      return true;
    else
      only = head;
  }
  if (only != kNoAtom) derive(only);
  return rule.choice || only != kNoAtom;
}

// Only true atoms are derived, so a rule that fires has a true body. If all of them are derived in the end,
// every rule with a true body has fired, and so has been checked. The work follows the true atoms alone.
bool StabilityCheck::operator()(const Model& model) {
  if (!std::ranges::all_of(program_.assumptions, [&](Literal l) { return holds(model, l); })) return false;
  missing_ = missing_at_first_;
  std::size_t true_atoms = 0;
  for (Atom atom = 0; atom < program_.atoms; ++atom) {
    if (!model[atom]) continue;
    ++true_atoms;
    for (const Use use : uses_[negative(atom)]) missing_[use.rule] += use.weight;
  }
  derived_.assign(program_.atoms, 0);
  queue_.clear();
  for (const auto& [atom, value] : inputs_) {
    if (value == External::on && !model[atom]) return false;
    if (value == External::on || (value == External::free && model[atom])) derive(atom);
  }
  for (const std::uint32_t r : unconditional_)
    if (missing_[r] <= 0 && !fire(r, model)) return false;
  for (std::size_t next = 0; next < queue_.size();) {
    for (const Use use : uses_[positive(queue_[next++])]) {
      Weight& missing = missing_[use.rule];
      if (missing <= 0) continue;  // it has fired
      missing -= use.weight;
      if (missing <= 0 && !fire(use.rule, model)) return false;
    }
  }
  return queue_.size() == true_atoms;
}

}  // namespace ndprop
