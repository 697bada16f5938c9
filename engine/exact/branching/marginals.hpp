#pragma once
// All marginals from one backward pass.
//
// Each world takes one branch of every sum that it meets. Its weight flows through a node in proportion to
// the node's value times the root's derivative by it. An edge gets its truth once on each world's way, at a
// node that is marked with it, so its marginal is the flow through those nodes (Darwiche, 2003). The backward
// pass is written out as more nodes, so the kernels evaluate it, and differentiate it again, as they do any
// circuit.
#include "engine/exact/algebra.hpp"
#include "engine/exact/circuits.hpp"

namespace ndprop::branching {

struct Mark {
  Algebra::Edge edge;
  bool is_certain;  // true in all stable models of these worlds; else in some but not all
  auto operator<=>(const Mark&) const = default;
};

struct MarkedNode {
  Mark mark;
  SumCircuit::Ref node;
};

// The roots for a Question about the atoms with these edges.
std::vector<SumCircuit::Ref> add_marginals(SumCircuit& circuit, SumCircuit::Ref root,
                                           std::span<const MarkedNode> marked,
                                           std::span<const Algebra::Edge> edges);

}  // namespace ndprop::branching
