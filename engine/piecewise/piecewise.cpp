#include "engine/piecewise/piecewise.hpp"

#include "engine/piecewise/pieces.hpp"

namespace ndprop {
namespace {

using Ref = SumCircuit::Ref;

Ref sum_of(SumCircuit& circuit, std::vector<SumCircuit::Product> products) {
  std::erase_if(products, [](SumCircuit::Product product) {
    return product.a == SumCircuit::kZero || product.b == SumCircuit::kZero;
  });
  return circuit.sum(products);
}

// Of all the pieces as one. They are joined in pairs, which keeps the circuit shallow.
PieceRoots joined(SumCircuit& circuit, std::span<const PieceRoots> pieces) {
  if (pieces.size() < 2) return pieces.empty() ? PieceRoots{SumCircuit::kOne, SumCircuit::kZero} : pieces[0];
  const PieceRoots first = joined(circuit, pieces.first(pieces.size() / 2)),
                   second = joined(circuit, pieces.subspan(pieces.size() / 2));
  return {sum_of(circuit, {{first.kept, second.kept}}),
          sum_of(circuit, {{first.broken, SumCircuit::kOne}, {first.kept, second.broken}})};
}

}  // namespace

std::vector<SumCircuit> compile_piecewise(const Task& task, const Slice& slice, const Question& question,
                                          const Budget& budget) {
  SumCircuit all;
  std::map<Conditions, PieceRoots> known;
  const auto roots_of = [&](const Conditions& conditions) {
    const auto [entry, added] = known.try_emplace(conditions);
    if (added) entry->second = joined(all, add_pieces(all, task, slice, conditions, budget));
    return entry->second;
  };
  const ConditionFinder finder(slice.rules);
  for (const std::vector<Literal>& observed : question.observations) {
    const SplitObservation split = finder(observed);
    Ref root = roots_of(split.kept).kept;
    for (const Conditions& conditions : split.broken)
      root = sum_of(all, {{root, roots_of(conditions).broken}});
    all.roots.push_back(root);
  }
  return circuits_for_observations(
      all.roots.size(), [&](std::span<const int> some) { return all.part_for_roots(some); }, budget);
}

}  // namespace ndprop
