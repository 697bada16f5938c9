#include "engine/task/cheapest_only.hpp"

#include <array>
#include <optional>

#include "engine/program/normalize.hpp"
#include "engine/search/search.hpp"

namespace ndprop {
namespace {

std::optional<Model> cheapest_model(const Program& program, const Stop& stop) {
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

// Each model under its world, which is a literal for each input. Nothing if they are many, or two share a
// world.
std::optional<std::map<std::vector<Literal>, Model>> few_models(const Program& program,
                                                                const std::vector<Slot>& slots,
                                                                const Stop& stop) {
  constexpr std::size_t kFew = 128;
  std::map<std::vector<Literal>, Model> models;
  Search search(program);
  for (Found found = search.next(stop); found != Found::nothing; found = search.next(stop)) {
    if (found == Found::stopped) throw Stopped{};
    std::vector<Literal> world;
    for (const Slot& slot : slots)
      for (const Atom atom : slot)
        if (atom != kNoAtom) world.push_back(search.model()[atom] ? positive(atom) : negative(atom));
    if (models.size() == kFew || !models.try_emplace(world, search.model()).second) return std::nullopt;
  }
  return models;
}

// A program that has just these models, as far as the inputs and `outputs` can tell.
Program listing(const std::map<std::vector<Literal>, Model>& models, Atom atoms,
                std::span<const Atom> outputs) {
  Program program;
  program.atoms = atoms;
  std::vector<Literal> none;
  for (const auto& [world, model] : models) {
    const Atom is_this = program.add_atom();
    program.add_normal(is_this, world);
    for (const Atom output : outputs)
      if (model[output]) program.add_normal(output, std::array{positive(is_this)});
    none.push_back(negative(is_this));
  }
  program.add_constraint(none);
  return program;
}

}  // namespace

Program over_all_worlds(Program program, const std::vector<Slot>& slots, std::span<const Literal> observed) {
  for (Slot slot : slots) {
    // The classes that the program does not mention are all the same to it.
    if (std::erase(slot, kNoAtom) > 0) {
      if (slot.empty()) continue;
      slot.push_back(program.add_atom());
    }
    choose_exactly_one(program, slot);
  }
  program.assumptions.assign(observed.begin(), observed.end());
  return program;
}

// A model that pays no more than the cheapest at any priority pays the same at each.
void keep_cheapest_only(Program& program, const std::vector<Slot>& slots, std::span<const Literal> observed,
                        const Stop& stop) {
  if (program.minimize.empty()) return;
  if (const std::optional<Model> best = cheapest_model(over_all_worlds(program, slots, observed), stop))
    for (const auto& [priority, terms] : program.minimize) forbid_dearer(program, terms, *best);
  program = normalize(program);
}

void list_models_if_few(Program& program, const std::vector<Slot>& slots, std::span<const Literal> observed,
                        std::span<const Atom> outputs, const Stop& stop) {
  if (const auto models = few_models(over_all_worlds(program, slots, observed), slots, stop))
    program = normalize(listing(*models, program.atoms, outputs));
}

}  // namespace ndprop
