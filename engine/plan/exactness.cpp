#include "engine/plan/exactness.hpp"

#include <algorithm>

#include "engine/program/graph.hpp"

namespace ndprop {
namespace {

using Rules = std::vector<std::uint32_t>;

class Proof {
 public:
  Proof(const Program& program, const std::vector<int>& slots)
      : program_(program), rules_of_(rules_by_head(program)), variable_(slots), reach_(program.atoms) {
    for (Atom atom = 0; atom < program.atoms; ++atom) {
      if (slots[atom] >= 0) reach_[atom] = {slots[atom]};
      variables_ = std::max(variables_, slots[atom] + 1);
    }
  }

  bool run(const std::vector<int>& predicates) {
    const Components order(dependencies(program_, true));
    if (std::ranges::find(order.cyclic, true) != order.cyclic.end()) return false;
    std::vector<Atom> bottom_up(program_.atoms);
    for (Atom atom = 0; atom < program_.atoms; ++atom) bottom_up[order.of[atom]] = atom;
    std::map<std::pair<int, std::vector<int>>, std::vector<Atom>> families;
    for (const Atom atom : bottom_up) {
      if (!bodies_are_independent(atom)) return false;
      if (variable_[atom] < 0 && predicates[atom] >= 0)
        families[{predicates[atom], reach_[atom]}].push_back(atom);
    }
    // A family whose rules all exclude one another is one more variable.
    std::vector<std::vector<Atom>> candidates;
    for (auto& [key, atoms] : families) candidates.push_back(std::move(atoms));
    std::ranges::sort(candidates, {}, [&](const auto& atoms) {
      return std::pair(reach_[atoms[0]].size(), order.of[atoms.back()]);
    });
    for (const std::vector<Atom>& atoms : candidates) {
      if (atoms.size() < 2 || !exclusive(atoms)) continue;
      for (const Atom atom : atoms) variable_[atom] = variables_;
      ++variables_;
    }
    return std::ranges::all_of(bottom_up, [&](Atom atom) { return exclusive({atom}); });
  }

 private:
  bool bodies_are_independent(Atom head) {
    std::vector<int> own, merged;
    for (const std::uint32_t r : rules_of_[head]) {
      own.clear();
      for (const Literal literal : program_.rule(r).body)
        own.insert(own.end(), reach_[atom_of(literal)].begin(), reach_[atom_of(literal)].end());
      std::ranges::sort(own);
      if (std::ranges::adjacent_find(own) != own.end()) return false;
      merged.clear();
      std::ranges::set_union(own, reach_[head], std::back_inserter(merged));
      reach_[head].swap(merged);
    }
    return true;
  }

  // Splits the rules by a test that each of them makes, with different outcomes: which atom of
  // the pivot's variable is true, or else whether the pivot's atom is.
  bool split(const Rules& rules, Literal pivot, bool by_variable, std::vector<Rules>& open) const {
    const int variable = variable_[atom_of(pivot)];
    if (by_variable && variable < 0) return false;
    std::map<Literal, Rules> parts;
    for (const std::uint32_t r : rules) {
      const auto body = program_.rule(r).body;
      const auto test = std::ranges::find_if(body, [&](Literal l) {
        return by_variable ? !is_negative(l) && variable_[atom_of(l)] == variable
                           : atom_of(l) == atom_of(pivot);
      });
      if (test == body.end()) return false;
      parts[*test].push_back(r);
    }
    if (parts.size() < 2) return false;
    for (auto& [literal, part] : parts) open.push_back(std::move(part));
    return true;
  }

  bool exclusive(const std::vector<Atom>& heads) const {
    std::vector<Rules> open(1);
    for (const Atom head : heads)
      open[0].insert(open[0].end(), rules_of_[head].begin(), rules_of_[head].end());
    while (!open.empty()) {
      const Rules rules = std::move(open.back());
      open.pop_back();
      if (rules.size() < 2) continue;
      const Rule first = program_.rule(rules[0]);
      const auto splits = [&](Literal l) {
        return split(rules, l, true, open) || split(rules, l, false, open);
      };
      const auto repeats = [&](std::uint32_t r) {
        return program_.rule(r).head[0] == first.head[0] &&
               std::ranges::equal(program_.rule(r).body, first.body);
      };
      if (!std::ranges::any_of(first.body, splits) && !std::ranges::all_of(rules, repeats)) return false;
    }
    return true;
  }

  const Program& program_;
  Graph rules_of_;
  std::vector<int> variable_;            // by atom, or -1: at most one atom of a variable is true
  std::vector<std::vector<int>> reach_;  // by atom: the slots that it depends on
  int variables_ = 0;
};

}  // namespace

bool sum_product_is_exact(const Program& normal, const std::vector<int>& slots,
                          const std::vector<int>& predicates) {
  for (std::uint32_t r = 0; r < normal.rule_count(); ++r)
    if (const Rule rule = normal.rule(r); rule.choice || rule.weighted || rule.head.empty()) return false;
  return Proof(normal, slots).run(predicates);
}

}  // namespace ndprop
