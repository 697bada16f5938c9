#include "tests/support/worlds.hpp"

#include <algorithm>
#include <numeric>
#include <optional>

namespace ndprop::test {
namespace {

// The atoms from `first_input` on lose their rules. For one model, negation may only look down, where
// atoms 2k and 2k + 1 are level, and inputs are below all.
Program with_inputs(const Program& source, Atom first_input, bool one_model) {
  Program program;
  for (Atom atom = 0; atom < source.atoms; ++atom) program.add_named_atom(std::to_string(atom));
  for (std::uint32_t r = 0; r < source.rule_count(); ++r) {
    Rule rule = source.rule(r);
    std::vector<Atom> head(rule.head.begin(), rule.head.end());
    std::erase_if(head, [&](Atom atom) { return atom >= first_input; });
    if (head.empty() && !rule.head.empty()) continue;
    std::vector<Literal> body(rule.body.begin(), rule.body.end());
    if (one_model && (head.size() > 1 || rule.choice)) continue;
    for (Literal& literal : body) {
      if (!one_model || head.empty() || atom_of(literal) >= first_input) continue;
      if (atom_of(literal) / 2 > head[0] / 2)
        literal = with_atom(literal, first_input + atom_of(literal) % (source.atoms - first_input));
      else if (atom_of(literal) / 2 == head[0] / 2)
        literal = positive(atom_of(literal));
    }
    rule.head = head;
    rule.body = body;
    program.add(rule);
  }
  for (const auto& [atom, value] : source.externals)
    if (atom < first_input && !one_model) program.set_external(atom, value);
  for (Atom atom = first_input; atom < source.atoms; ++atom) program.set_external(atom, External::free);
  program.assumptions = source.assumptions;
  program.minimize = source.minimize;
  return program;
}

bool all_hold(const Model& model, const std::vector<Literal>& literals) {
  return std::ranges::all_of(literals, [&](Literal literal) { return holds(model, literal); });
}

}  // namespace

RandomQuery::RandomQuery(Random& random, bool one_model) {
  first_input = random.between(2, 6);
  program = with_inputs(random_full_program(random, static_cast<int>(first_input) + random.between(2, 5)),
                        first_input, one_model);
  for (Atom atom = first_input; atom < program.atoms; atom += facts.back().atoms.size()) {
    Uncertain& fact = facts.emplace_back();
    const Atom size = std::min<Atom>(random.between(1, 3), program.atoms - atom);
    for (Atom i = 0; i < size; ++i) {
      fact.atoms.push_back(atom + i);
      fact.degrees.push_back(random.real(0.1, 0.9));
    }
    const double sum = size == 1 ? 1 : std::accumulate(fact.degrees.begin(), fact.degrees.end(), 0.0);
    for (double& degree : fact.degrees) degree /= sum;
  }
  for (const Model& model : brute_force(program)) {
    std::vector<int> world;
    for (const Uncertain& fact : facts) {
      const auto is_true = [&](Atom atom) { return model[atom] != 0; };
      if (fact.atoms.size() == 1 || std::ranges::count_if(fact.atoms, is_true) == 1)
        world.push_back(static_cast<int>(std::ranges::find_if(fact.atoms, is_true) - fact.atoms.begin()));
    }
    if (world.size() == facts.size()) models[world].push_back(model);
  }
}

std::vector<std::vector<double>> RandomQuery::degrees() const {
  std::vector<std::vector<double>> all;
  for (const Uncertain& fact : facts) {
    all.push_back(fact.degrees);
    if (fact.atoms.size() == 1) all.back().push_back(1 - fact.degrees[0]);
  }
  return all;
}

RandomQuery::Bounds RandomQuery::weigh(const std::vector<std::vector<double>>& degrees,
                                       const std::vector<Literal>& literals, bool optimal,
                                       const std::vector<Literal>& observed) const {
  std::optional<std::vector<Weight>> least;
  for (const auto& [world, own] : models)
    for (const Model& model : own)
      if (all_hold(model, observed) && (!least || program.costs(model) < *least))
        least = program.costs(model);
  Bounds bounds;
  for (const auto& [world, own] : models) {
    double probability = 1;
    for (std::size_t fact = 0; fact < world.size(); ++fact) probability *= degrees[fact][world[fact]];
    int with = 0, without = 0;
    for (const Model& model : own)
      if (!optimal || program.costs(model) == least) ++(all_hold(model, literals) ? with : without);
    bounds.upper += with > 0 ? probability : 0;
    bounds.lower += with > 0 && without == 0 ? probability : 0;
  }
  return bounds;
}

}  // namespace ndprop::test
