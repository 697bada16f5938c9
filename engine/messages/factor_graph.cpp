#include "engine/messages/factor_graph.hpp"

#include <algorithm>
#include <utility>

#include "engine/program/graph.hpp"

namespace ndprop {
namespace {

// gringo states a bound on a choice through a chain of helper atoms that ends in a constraint of one literal.
// Messages would weaken along it, so what such constraints plainly force is pinned from the start.
std::vector<float> forced_values(const Program& rules, const Graph& rules_of) {
  std::vector<float> pins(rules.atoms);
  std::vector<Literal> forced;
  for (std::uint32_t r = 0; r < rules.rule_count(); ++r)
    if (const Rule rule = rules.rule(r); rule.head.empty() && rule.body.size() == 1)
      forced.push_back(negate(rule.body[0]));
  while (!forced.empty()) {
    const Literal literal = forced.back();
    forced.pop_back();
    if (std::exchange(pins[atom_of(literal)], is_negative(literal) ? -1.0F : 1.0F) != 0) continue;
    const auto own = rules_of[atom_of(literal)];
    if (is_negative(literal) || own.size() != 1 || rules.rule(own[0]).weighted) continue;
    std::ranges::copy(rules.rule(own[0]).body, std::back_inserter(forced));
  }
  return pins;
}

}  // namespace

FactorGraph::FactorGraph(const Program& rules) : atoms(static_cast<int>(rules.atoms)) {
  const Graph rules_of = rules_by_head(rules);
  pins = forced_values(rules, rules_of);
  // Factors of one shape follow each other, so that a processor can foresee the ends of their loops.
  std::vector<Atom> heads;
  const auto is_free_choice = [&](std::uint32_t r) {
    return rules.rule(r).choice && rules.rule(r).body.empty();
  };
  for (Atom atom = 0; atom < rules.atoms; ++atom)
    if (rules_of[atom].empty() || !std::ranges::all_of(rules_of[atom], is_free_choice)) heads.push_back(atom);
  std::ranges::stable_sort(heads, {}, [&](Atom atom) { return rules_of[atom].size(); });
  for (const Atom head : heads) add_factor(rules, static_cast<int>(head), rules_of[head]);
  for (std::uint32_t r = 0; r < rules.rule_count(); ++r)
    if (rules.rule(r).head.empty()) add_factor(rules, Factor::kNoHead, {&r, 1});
  factors.push_back({Factor::kNoHead, static_cast<int>(bodies.size())});
  bodies.push_back({static_cast<int>(links.size()), 0, 0});
}

void FactorGraph::add_factor(const Program& rules, int head, std::span<const std::uint32_t> own) {
  const std::size_t first_body = bodies.size(), first_link = links.size();
  factors.push_back({head, static_cast<int>(first_body)});
  for (const std::uint32_t r : own) add_rule(rules.rule(r));
  most_bodies = std::max(most_bodies, static_cast<int>(bodies.size() - first_body));
  most_links = std::max(most_links, static_cast<int>(links.size() - first_link));
}

void FactorGraph::add_rule(const Rule& rule) {
  const auto begin_body = [&](Weight bound) {
    bodies.push_back({static_cast<int>(links.size()), rule.choice ? 1 : 0, static_cast<float>(bound)});
  };
  // Where any one literal is enough, each is a body of its own, whose chance needs no approximation.
  const bool is_disjunction =
      rule.weighted && std::ranges::all_of(rule.weights, [&](Weight weight) { return weight >= rule.bound; });
  const int kind = rule.weighted           ? LinkKind::weighted
                   : rule.head.empty()     ? LinkKind::in_constraint
                   : rule.body.size() == 1 ? LinkKind::alone
                                           : LinkKind::in_conjunction;
  if (!is_disjunction) begin_body(rule.weighted ? rule.bound : 0);
  for (std::size_t i = 0; i < rule.body.size(); ++i) {
    if (is_disjunction) begin_body(0);
    add_link(rule, i, kind);
  }
}

void FactorGraph::add_link(const Rule& rule, std::size_t position, int kind) {
  const Literal literal = rule.body[position];
  links.push_back({static_cast<int>(atom_of(literal)), is_negative(literal) ? -1.0F : 1.0F});
  weights.push_back(static_cast<float>(rule.weight(position)));
  ++links_by_kind[kind];
}

}  // namespace ndprop
