#include "engine/task/cheapest_only.hpp"

#include <optional>

#include "engine/program/normalize.hpp"
#include "engine/search/search.hpp"

namespace ndprop {
namespace {

std::optional<Model> cheapest_model(Program program, const std::vector<Slot>& slots,
                                    std::span<const Literal> observed, const Stop& stop) {
  for (Slot slot : slots) {
    for (Atom& atom : slot)
      if (atom == kNoAtom) atom = program.add_atom();
    choose_exactly_one(program, slot);
  }
  program.assumptions.assign(observed.begin(), observed.end());
  Search search(program);
  std::optional<Model> best;
  Found found = search.next(stop);
  while (found == Found::model) {
    best = search.model();
    found = search.next(stop);
  }
  if (found == Found::stopped) throw Stopped{};
  return best;
}

// A body that holds in the models that pay more than `model` does, with positive weights alone.
void forbid_dearer(Program& program, const std::vector<WeightedLiteral>& terms, const Model& model) {
  std::vector<Literal> body;
  std::vector<Weight> weights;
  Weight paid = 0;
  for (const auto [literal, weight] : terms) {
    body.push_back(weight < 0 ? negate(literal) : literal);
    weights.push_back(std::abs(weight));
    paid += holds(model, body.back()) ? weights.back() : 0;
  }
  program.add({.body = body, .weighted = true, .weights = weights, .bound = paid + 1});
}

}  // namespace

// A model that pays no more than the cheapest at any priority pays the same at each.
void keep_cheapest_only(Program& program, const std::vector<Slot>& slots, std::span<const Literal> observed,
                        const Stop& stop) {
  if (program.minimize.empty()) return;
  if (const std::optional<Model> best = cheapest_model(program, slots, observed, stop))
    for (const auto& [priority, terms] : program.minimize) forbid_dearer(program, terms, *best);
  program = normalize(program);
}

}  // namespace ndprop
