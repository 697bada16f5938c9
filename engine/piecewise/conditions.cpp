#include "engine/piecewise/conditions.hpp"

#include <algorithm>
#include <set>

namespace ndprop {
namespace {

void sort_conditions(Conditions& conditions) {
  for (std::vector<Literal>& literals : conditions) std::ranges::sort(literals);
  std::ranges::sort(conditions);
  conditions.erase(std::unique(conditions.begin(), conditions.end()), conditions.end());
}

}  // namespace

ConditionFinder::ConditionFinder(const Program& rules) : rules_(rules), rules_of_(rules_by_head(rules)) {
  const Components loops(dependencies(rules, true));
  const auto is_normal = [&](std::uint32_t r) { return !rules.rule(r).choice && !rules.rule(r).weighted; };
  for (Atom atom = 0; atom < rules.atoms; ++atom)
    is_defined_.push_back(!rules_of_[atom].empty() && !loops.cyclic[loops.of[atom]] &&
                          std::ranges::all_of(rules_of_[atom], is_normal));
}

Conditions ConditionFinder::conditions_for(std::vector<Literal> literals,
                                           std::vector<Literal>* broken) const {
  Conditions conditions;
  std::set<Literal> seen;
  while (!literals.empty()) {
    const Literal literal = literals.back();
    literals.pop_back();
    if (!seen.insert(literal).second) continue;
    const std::span<const std::uint32_t> rules = rules_of_[atom_of(literal)];
    const bool is_defined = is_defined_[atom_of(literal)];
    const bool is_disjunction =
        is_defined && (is_negative(literal) ? rules.size() == 1 && rules_.rule(rules[0]).body.size() > 1
                                            : rules.size() > 1);
    if (is_disjunction && broken) {
      broken->push_back(literal);
    } else if (!is_defined || is_disjunction) {
      conditions.push_back({negate(literal)});
    } else {
      for (const std::uint32_t r : rules) {
        const std::span<const Literal> body = rules_.rule(r).body;
        if (!is_negative(literal))
          literals.insert(literals.end(), body.begin(), body.end());
        else if (body.size() == 1)
          literals.push_back(negate(body[0]));
        else
          conditions.emplace_back(body.begin(), body.end());
      }
    }
  }
  sort_conditions(conditions);
  return conditions;
}

SplitObservation ConditionFinder::operator()(std::span<const Literal> observed) const {
  std::vector<Literal> disjunctions, demanded;
  SplitObservation split{conditions_for({observed.begin(), observed.end()}, &disjunctions), {}};
  for (const Literal literal : disjunctions)
    split.broken.push_back(conditions_for({negate(literal)}, nullptr));
  for (std::uint32_t r = 0; r < rules_.rule_count(); ++r) {
    const Rule rule = rules_.rule(r);
    if (rule.is_constraint() && rule.body.size() == 1) demanded.push_back(negate(rule.body[0]));
    if (rule.is_constraint() && rule.body.size() != 1)
      split.kept.emplace_back(rule.body.begin(), rule.body.end());
  }
  for (std::vector<Literal>& condition : conditions_for(demanded, nullptr))
    split.kept.push_back(std::move(condition));
  sort_conditions(split.kept);
  return split;
}

}  // namespace ndprop
