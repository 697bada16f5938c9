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

Search::Search(const Program& program, Goal goal)
    : program_(program),
      goal_(goal),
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
  body_table_ = {};
  add_weight_bounds();
  if (!program.minimize.empty()) add_costs();
  if (std::ranges::find(loops_.cyclic, true) != loops_.cyclic.end())
    solver_.add_propagator(
        std::make_unique<UnfoundedSets>(solver_.variables(), normal_, loops_, rules_of_, atoms_, bodies_));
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

// Most weight bodies are known to hold, or known to fail, so one of their two bounds falls away here.
void Search::add_weight_bounds() {
  constexpr std::size_t kMostPairs = 1'000'000;
  std::size_t pairs = kMostPairs;
  std::vector<AtLeast> left;
  for (AtLeast& sum : std::exchange(weight_bounds_, {})) {
    solver_.settle();
    if (std::optional<AtLeast> simpler = simplify_sum(solver_, std::move(sum), pairs))
      left.push_back(std::move(*simpler));
  }
  if (!left.empty()) solver_.add_propagator(std::make_unique<WeightBounds>(solver_.variables(), left));
}

// Each priority becomes its least cost, and one term with a positive weight for each variable.
void Search::add_costs() {
  std::vector<WeightedSum> savings;
  for (const auto& [priority, terms] : program_.minimize) {
    Weight& least = least_costs_.emplace_back(0);
    std::map<Atom, Weight> weights;  // of being true
    for (const WeightedLiteral& term : terms) {
      const Literal literal = translated(term.literal);
      weights[atom_of(literal)] += is_negative(literal) ? -term.weight : term.weight;
      least += is_negative(literal) ? term.weight : 0;
    }
    WeightedSum& own = savings.emplace_back();
    for (const auto& [variable, weight] : weights) {
      if (weight != 0)
        own.push_back({weight > 0 ? negative(variable) : positive(variable), std::abs(weight)});
      least += std::min<Weight>(weight, 0);
    }
  }
  // The dearest are avoided first, and the highest priority has the last word. Beliefs outrank this.
  constexpr double kRankOfDearest = 0.01;
  for (auto terms = savings.rbegin(); terms != savings.rend(); ++terms) {
    if (terms->empty()) continue;
    const auto dearest = static_cast<double>(std::ranges::max(*terms, {}, &WeightedLiteral::weight).weight);
    for (const auto [literal, weight] : *terms)
      solver_.prefer(literal, kRankOfDearest * static_cast<double>(weight) / dearest);
  }
  auto bound = std::make_unique<CostBound>(solver_.variables(), savings);
  cost_bound_ = bound.get();
  solver_.add_propagator(std::move(bound));
  if (goal_ == Goal::any) return;
  near_best_.emplace(solver_, savings);
  solver_.on_restart = [this] { near_best_->guide(); };
}

void Search::limit_costs(std::span<const Weight> most) {
  constexpr Weight kFree = INT64_MAX / 2;
  if (!cost_bound_) return;
  std::vector<Weight> bound(least_costs_.size(), kFree);
  for (std::size_t i = 0; i < std::min(most.size(), bound.size()); ++i)
    bound[i] = std::clamp(most[i], -kFree / 2, kFree / 2) - least_costs_[i];
  ++bound.back();
  cost_bound_->set_bound(std::move(bound));
}

void Search::project(std::span<const Atom> atoms) {
  clause_.clear();
  for (const Atom atom : atoms) clause_.push_back(atoms_[atom]);
  solver_.project(clause_);
}

void Search::demand(std::span<const Literal> literals) {
  clause_.clear();
  for (const Literal literal : literals) clause_.push_back(translated(literal));
  solver_.demand(clause_);
  for (const Literal literal : clause_) solver_.set_phase(literal);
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
  if (near_best_) {
    near_best_->note_best();
    std::vector<Weight> costs = cost_bound_->costs();
    solver_.start_over();
    cost_bound_->set_bound(std::move(costs));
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
