// The program's completion as clauses: an atom is true exactly when one of its bodies is.
#include "engine/search/search.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "engine/program/normalize.hpp"
#include "engine/search/unfounded.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

constexpr Literal kUnset = ~Literal{0};

}  // namespace

Search::Search(const Program& program)
    : program_(program),
      normal_(normalize(program)),
      rules_of_(rules_by_head(normal_)),
      loops_(dependencies(normal_, false)),
      check_(program),
      atoms_(normal_.atoms, kUnset),
      bodies_(normal_.rule_count(), kUnset) {
  // Bottom up, so that an atom with one rule can simply be its body.
  std::vector<Atom> order(normal_.atoms);
  {
    const Components layers(dependencies(normal_, true));
    for (Atom atom = 0; atom < normal_.atoms; ++atom) order[layers.finished[atom]] = atom;
  }
  for (const Atom atom : order) translate_atom(atom);
  for (std::uint32_t r = 0; r < normal_.rule_count(); ++r) {
    const Rule rule = normal_.rule(r);
    if (!rule.head.empty()) continue;
    clause_.clear();
    for (const Literal literal : rule.body) clause_.push_back(negate(translated(literal)));
    solver_.add_clause(clause_);
  }
  add_propagators();
  body_table_ = {};
  weight_bounds_ = {};
}

Literal Search::translated(Literal literal) {
  Literal& own = atoms_[atom_of(literal)];
  if (own == kUnset) own = solver_.add_variable(false);
  return own ^ (literal & 1U);
}

// body → Σ w·l ≥ bound, and not body → Σ w·(not l) > total - bound.
Literal Search::translate_weights(const Rule& rule) {
  AtLeast met{{}, rule.bound}, missed{{}, 1 - rule.bound};
  for (std::size_t i = 0; i < rule.body.size(); ++i) {
    met.terms.push_back({translated(rule.body[i]), rule.weights[i]});
    missed.terms.push_back({negate(met.terms.back().literal), rule.weights[i]});
    missed.bound += rule.weights[i];
  }
  const Literal body = solver_.add_variable(true);
  met.terms.push_back({negate(body), met.bound});
  missed.terms.push_back({body, missed.bound});
  weight_bounds_.push_back(std::move(met));
  weight_bounds_.push_back(std::move(missed));
  return body;
}

Literal Search::translate_body(const Rule& rule) {
  if (rule.weighted) return translate_weights(rule);
  clause_.clear();
  for (const Literal literal : rule.body) {
    const Literal own = translated(literal);
    if (own == kFalse) return kFalse;
    if (own != kTrue) clause_.push_back(own);
  }
  if (clause_.size() < 2) return clause_.empty() ? kTrue : clause_[0];
  const Literal body = solver_.add_variable(true);
  std::vector<Literal> pair;
  for (Literal& literal : clause_) {
    solver_.add_clause(pair = {negate(body), literal});
    literal = negate(literal);
  }
  clause_.push_back(body);
  solver_.add_clause(clause_);
  return body;
}

void Search::translate_atom(Atom atom) {
  const auto rules = rules_of_[atom];
  for (const std::uint32_t r : rules) {
    const Rule rule = normal_.rule(r);
    if (rule.weighted || rule.body.size() < 2) {
      bodies_[r] = translate_body(rule);
      continue;
    }
    if (body_table_.empty()) body_table_.assign(std::bit_ceil(2 * std::size_t{normal_.rule_count()}), kUnset);
    std::uint64_t hash = 0;
    for (const Literal literal : rule.body) hash = (hash + literal + 1) * 0x9e3779b97f4a7c15ULL;
    const auto entry = [&]() -> std::uint32_t& {
      return body_table_[(hash >> 32) & (body_table_.size() - 1)];
    };
    while (entry() != kUnset && !std::ranges::equal(normal_.rule(entry()).body, rule.body))
      hash += std::uint64_t{1} << 32;
    if (entry() == kUnset)
      bodies_[entry() = r] = translate_body(rule);
    else
      bodies_[r] = bodies_[entry()];
  }
  if (atoms_[atom] == kUnset && !loops_.cyclic[loops_.of[atom]] &&
      (rules.empty() || (rules.size() == 1 && !normal_.rule(rules[0]).choice))) {
    atoms_[atom] = rules.empty() ? kFalse : bodies_[rules[0]];
    return;
  }
  const Literal head = translated(positive(atom));
  support_ = {negate(head)};
  for (const std::uint32_t r : rules) {
    support_.push_back(bodies_[r]);
    if (!normal_.rule(r).choice) solver_.add_clause(clause_ = {negate(bodies_[r]), head});
  }
  solver_.add_clause(support_);
}

void Search::add_propagators() {
  const std::size_t variables = solver_.variables();
  if (!weight_bounds_.empty())
    solver_.add_propagator(std::make_unique<WeightBounds>(variables, weight_bounds_));
  if (!program_.minimize.empty()) {
    std::vector<std::vector<WeightedLiteral>> priorities;
    for (const auto& [priority, terms] : program_.minimize) {
      // One term a variable, with a positive weight; constants do not change which model is best.
      std::map<Atom, Weight> weights;
      for (const WeightedLiteral& term : terms) {
        const Literal literal = translated(term.literal);
        weights[atom_of(literal)] += is_negative(literal) ? -term.weight : term.weight;
      }
      auto& sum = priorities.emplace_back();
      for (const auto& [variable, weight] : weights) {
        if (weight == 0) continue;
        sum.push_back({weight > 0 ? positive(variable) : negative(variable), std::abs(weight)});
        solver_.prefer(negate(sum.back().literal), 0);
      }
    }
    auto bound = std::make_unique<CostBound>(variables, std::move(priorities));
    cost_bound_ = bound.get();
    solver_.add_propagator(std::move(bound));
  }
  if (std::ranges::find(loops_.cyclic, true) != loops_.cyclic.end())
    solver_.add_propagator(
        std::make_unique<UnfoundedSets>(variables, normal_, loops_, rules_of_, atoms_, bodies_));
}

void Search::order_by(std::span<const float> beliefs) {
  for (Atom atom = 0; atom < program_.atoms; ++atom)
    if (beliefs[atom] != 0.5F)
      solver_.prefer(beliefs[atom] > 0.5F ? atoms_[atom] : negate(atoms_[atom]),
                     std::abs(2 * beliefs[atom] - 1));
}

Found Search::next(const Stop& stop) {
  const Found found = solver_.next(stop);
  if (found != Found::model) return found;
  model_.resize(program_.atoms);
  for (Atom atom = 0; atom < program_.atoms; ++atom) model_[atom] = solver_.is_true(atoms_[atom]) ? 1 : 0;
  if (!check_(model_))
    throw Error(
        program_.origin + ": internal error: the search found a model that is not stable; please report this",
        Error::Kind::internal);
  is_last_ = solver_.was_last();
  if (cost_bound_) {
    cost_bound_->tighten();
    solver_.start_over();
  }
  return found;
}

std::vector<Model> enumerate(const Program& program, std::size_t most) {
  Search search(program);
  std::vector<Model> models;
  while ((most == 0 || models.size() < most) && search.next() == Found::model)
    models.push_back(search.model());
  return models;
}

}  // namespace ndprop
