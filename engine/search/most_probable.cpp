#include "engine/search/most_probable.hpp"

#include <algorithm>
#include <climits>
#include <cmath>

#include "engine/program/normalize.hpp"
#include "engine/search/cheapest.hpp"

namespace ndprop {
namespace {

constexpr Weight kCostUnits = 1'000'000'000;  // in a factor of e

struct Possibility {
  Literal literal;
  double probability;
};

std::vector<Possibility> possibilities(const Uncertain& fact) {
  std::vector<Possibility> all;
  for (std::size_t i = 0; i < fact.atoms.size(); ++i)
    all.push_back({positive(fact.atoms[i]), fact.degrees[i]});
  if (all.size() == 1) all.push_back({negative(fact.atoms[0]), 1 - fact.degrees[0]});
  return all;
}

// Costs are counted from the likeliest outcome, which makes the bound bite from the first decision.
void add_fact(Program& program, const Uncertain& fact, std::vector<WeightedLiteral>& costs,
              std::vector<float>& beliefs) {
  const std::vector<Possibility> all = possibilities(fact);
  const double best = std::ranges::max(all, {}, &Possibility::probability).probability;
  for (const auto [literal, probability] : all) {
    if (probability > 0)
      costs.push_back({literal, std::llround((std::log(best) - std::log(probability)) * kCostUnits)});
    else
      program.assumptions.push_back(negate(literal));
    if (is_negative(literal)) continue;
    program.set_external(atom_of(literal), External::free);
    beliefs[atom_of(literal)] = static_cast<float>(probability);
  }
  if (fact.atoms.size() > 1) choose_exactly_one(program, fact.atoms);
}

ProbableModel describe(const Model& model, const std::vector<Uncertain>& facts) {
  ProbableModel described{model, 0, {}};
  for (std::size_t i = 0; i < facts.size(); ++i) {
    double taken = 0, best = 0;
    for (const auto [literal, probability] : possibilities(facts[i])) {
      best = std::max(best, probability);
      if (holds(model, literal)) taken = probability;
    }
    described.log_probability += std::log(taken);
    if (taken < best) described.overruled.push_back(i);
  }
  return described;
}

}  // namespace

Atom Uncertain::likeliest() const {
  if (atoms.size() == 1 && degrees[0] <= 0.5) return kNoAtom;
  return atoms[std::ranges::max_element(degrees) - degrees.begin()];
}

Atom Uncertain::chosen(const Model& model) const {
  const auto found = std::ranges::find_if(atoms, [&](Atom atom) { return model[atom] != 0; });
  return found == atoms.end() ? kNoAtom : *found;
}

Ranking most_probable(Program program, const std::vector<Uncertain>& facts, std::size_t most,
                      const Stop& stop) {
  int priority = 0;
  for (auto& [old, terms] : std::exchange(program.minimize, {}))
    program.minimize[--priority] = std::move(terms);
  std::vector<float> beliefs(program.atoms, 0.5F);
  std::vector<WeightedLiteral>& costs = program.minimize[0];
  for (const Uncertain& fact : facts) add_fact(program, fact, costs, beliefs);

  Ranking ranking;
  while (!ranking.stopped && (most == 0 || ranking.models.size() < most)) {
    const Cheapest best = cheapest(program, beliefs, 4 * kCostUnits, stop);
    ranking.stopped = best.stopped;
    if (!best.model) break;
    const Model& model = ranking.models.emplace_back(describe(*best.model, facts)).model;
    std::vector<Literal> again;
    for (Atom atom = 0; atom < program.atoms; ++atom)
      again.push_back(model[atom] ? positive(atom) : negative(atom));
    program.add_constraint(again);
  }
  return ranking;
}

}  // namespace ndprop
