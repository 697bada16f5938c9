#include "engine/exact/branching/marginals.hpp"

#include <algorithm>

namespace ndprop::branching {
namespace {

// The root's derivative by each node that has a marked one at or below it; kZero for the others.
std::vector<SumCircuit::Ref> add_derivatives(SumCircuit& circuit, SumCircuit::Ref root,
                                             std::span<const MarkedNode> marked) {
  using Ref = SumCircuit::Ref;
  std::vector<bool> matters(circuit.nodes());
  const auto is_needed = [&](Ref ref) { return SumCircuit::is_node(ref) && matters[ref]; };
  for (const MarkedNode& own : marked) matters[own.node] = true;
  for (Ref node = 0; node <= root; ++node)
    for (const auto [a, b] : circuit.products(node))
      matters[node] = matters[node] || is_needed(a) || is_needed(b);
  struct Use {
    Ref parent, other;
  };
  const Lists<Use> uses(circuit.nodes(), [&](const auto& add) {
    for (Ref node = 0; node <= root; ++node) {
      for (const auto [a, b] : circuit.products(node)) {
        if (is_needed(a)) add(a, Use{node, b});
        if (is_needed(b)) add(b, Use{node, a});
      }
    }
  });
  std::vector<Ref> derivatives(circuit.nodes(), SumCircuit::kZero);
  std::vector<SumCircuit::Product> products;
  for (Ref node = root; node >= 0; --node) {
    products.clear();
    for (const auto [parent, other] : uses[node])
      if (derivatives[parent] != SumCircuit::kZero) products.push_back({derivatives[parent], other});
    derivatives[node] = node == root ? SumCircuit::kOne : circuit.sum(products);
  }
  return derivatives;
}

}  // namespace

std::vector<SumCircuit::Ref> add_marginals(SumCircuit& circuit, SumCircuit::Ref root,
                                           std::span<const MarkedNode> marked,
                                           std::span<const Algebra::Edge> edges) {
  using Ref = SumCircuit::Ref;
  const std::vector<Ref> derivatives = add_derivatives(circuit, root, marked);
  const Lists<MarkedNode> by_edge(edges.empty() ? 0 : std::ranges::max(edges) + 1, [&](const auto& add) {
    for (const MarkedNode& own : marked)
      if (derivatives[own.node] != SumCircuit::kZero) add(own.mark.edge, own);
  });
  std::map<Algebra::Edge, std::array<Ref, 2>> bounds{{Algebra::kAlways, {root, root}}};
  std::vector<Ref> roots;
  for (const Algebra::Edge edge : edges) {
    const auto [entry, added] = bounds.try_emplace(edge);
    if (added) {
      std::vector<SumCircuit::Product> certain, possible;
      for (const auto [mark, node] : by_edge[edge])
        (mark.is_certain ? certain : possible).push_back({derivatives[node], node});
      const Ref lower = circuit.sum(certain);
      if (lower != SumCircuit::kZero) possible.push_back({lower, SumCircuit::kOne});
      entry->second = {lower, circuit.sum(possible)};
    }
    roots.insert(roots.end(), entry->second.begin(), entry->second.end());
  }
  roots.push_back(root);
  return roots;
}

}  // namespace ndprop::branching
