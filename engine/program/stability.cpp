#include "engine/program/stability.hpp"

#include <algorithm>

namespace ndprop {

StabilityCheck::StabilityCheck(const Program& program)
    : program_(program), occurrences_(occurrences(program)), missing_(program.rule_count()) {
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

// A disjunction supports an atom only if that is its one true atom.
void StabilityCheck::fire(const Rule& rule, const Model& model) {
  Atom only = kNoAtom;
  for (const Atom head : rule.head) {
    if (!model[head]) continue;
    if (rule.choice)
      derive(head);
    else if (only != kNoAtom && only != head)
      return;
    else
      only = head;
  }
  if (only != kNoAtom) derive(only);
}

bool StabilityCheck::satisfies_rules(const Model& model) {
  for (std::uint32_t r = 0; r < program_.rule_count(); ++r) {
    const Rule rule = program_.rule(r);
    Weight all = 0, negated = 0;
    for (std::size_t i = 0; i < rule.body.size(); ++i) {
      const Weight weight = holds(model, rule.body[i]) ? rule.weight(i) : 0;
      all += weight;
      negated += is_negative(rule.body[i]) ? weight : 0;
    }
    missing_[r] = rule.needed() - negated;
    if (all >= rule.needed() && !rule.choice &&
        std::ranges::none_of(rule.head, [&](Atom a) { return model[a] != 0; }))
      return false;
    if (missing_[r] <= 0) fire(rule, model);
  }
  return true;
}

bool StabilityCheck::operator()(const Model& model) {
  if (!std::ranges::all_of(program_.assumptions, [&](Literal l) { return holds(model, l); })) return false;
  derived_.assign(program_.atoms, 0);
  queue_.clear();
  for (const auto& [atom, value] : inputs_)
    if (value == External::on || (value == External::free && model[atom])) derive(atom);
  if (!satisfies_rules(model)) return false;
  while (!queue_.empty()) {
    const Atom atom = queue_.back();
    queue_.pop_back();
    for (const Occurrence use : occurrences_[positive(atom)]) {
      Weight& missing = missing_[use.rule];
      if (missing <= 0) continue;
      const Rule rule = program_.rule(use.rule);
      missing -= rule.weight(use.position);
      if (missing <= 0) fire(rule, model);
    }
  }
  return std::equal(derived_.begin(), derived_.end(), model.begin());
}

}  // namespace ndprop
