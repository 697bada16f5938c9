#pragma once
// The steps of a propagation that walk a node's terms, for a tile that one thread owns.
#include "kernels/cpu/simd.hpp"

namespace ndprop::cpu::ND_ISA {

template <Logic L, class V>
struct OwnTile : Tile<V, false> {
  using Base = Tile<V, false>;
  using Base::adjoint, Base::apply, Base::at, Base::cell, Base::circuit, Base::count, Base::op;

  // `Plain` is the node's is_plain. Such terms take one operand and no ⊗, which halves their work.
  template <bool Plain>
  ND_INLINE V support(int term) const {
    const V first = at(circuit.terms[term].a);
    return Plain ? first : conjoin(L, first, at(circuit.terms[term].b));
  }
  ND_INLINE V fact(int row) const { return row < circuit.atoms ? at(circuit.fact_row(row)) : V{}; }

  ND_INLINE V take(int row) const {
    const V sum = adjoint(row);
    adjoint(row) = V{};
    return sum;
  }
  ND_INLINE void give_first(int term, V grad) const {
    if (circuit.terms[term].a != circuit.one_row()) adjoint(circuit.terms[term].a) += grad;
  }
  template <bool Plain>
  ND_INLINE void give(int term, V grad) const {
    const Term t = circuit.terms[term];
    if constexpr (Plain) {
      adjoint(t.a) += grad;
      return;
    }
    const Pair<V> parts = conjoin_grad(L, at(t.a), at(t.b), grad);
    give_first(term, parts.a);
    if (t.b != circuit.one_row()) adjoint(t.b) += parts.b;
  }

  // A node's value before it is cut to [0, 1].
  template <bool Plain>
  ND_INLINE V raw(const Node& node, int end) const {
    if (!Plain && node.bound > 0) {
      V sum = splat<V>(1.0F - node.bound);
      for (int t = node.first_term; t < end; ++t) sum += circuit.terms[t].weight * at(circuit.terms[t].a);
      return sum;
    }
    V sum = fact(node.row);
    for (int t = node.first_term; t < end; ++t) sum = disjoin(L, sum, support<Plain>(t));
    return sum;
  }

  template <bool Plain>
  ND_INLINE void evaluate(const Node node, int end) const {
    V value = raw<Plain>(node, end);
    if (adds(L) || (!Plain && node.bound > 0)) value = clamp(value, 0.0F, 1.0F);
    at(node.row) = value;
    if (!op.forward.falsity && node.row < circuit.atoms) at(circuit.falsity_row(node.row)) = 1.0F - value;
  }

  template <bool Plain>
  ND_INLINE void reverse(const Node node, int end) const {
    const int first = node.first_term;
    const bool atom = node.row < circuit.atoms;
    V grad = take(node.row), grad_fact{};
    if (atom && !op.forward.falsity) grad -= take(circuit.falsity_row(node.row));
    if (!differs(grad, V{})) return;
    if (!Plain && node.bound > 0) {
      grad = raw<Plain>(node, end) == at(node.row) ? grad : V{};
      for (int t = first; t < end; ++t) give_first(t, grad * circuit.terms[t].weight);
    } else if constexpr (L == Logic::godel) {
      // The first support that reaches the maximum takes all. A tie round a loop leads to earlier
      // and earlier sweeps, and so to the value's source.
      const V value = at(node.row);
      if (atom && op.forward.facts) grad_fact = fact(node.row) == value ? grad : V{};
      grad -= grad_fact;
      for (int t = first; t < end; ++t) {
        const V share = support<Plain>(t) == value ? grad : V{};
        give<Plain>(t, share);
        // The share is all of the gradient or nothing, so this subtracts it, with less latency than a minus.
        grad = reinterpret<V>(reinterpret<Bits<V>>(grad) ^ reinterpret<Bits<V>>(share));
      }
    } else if constexpr (L == Logic::product) {
      V before[kMaxTerms];  // Π(1 - ρ) over earlier supports: no division, since factors may be 0
      V running = 1.0F - fact(node.row);
      for (int i = 0; i < end - first; ++i) {
        before[i] = running;
        running *= 1.0F - support<Plain>(first + i);
      }
      for (int i = end - first - 1; i >= 0; --i) {
        const V rest = 1.0F - support<Plain>(first + i);
        give<Plain>(first + i, grad * before[i]);
        grad *= rest;
      }
      grad_fact = grad;
    } else {
      grad_fact = raw<Plain>(node, end) <= 1.0F ? grad : V{};
      for (int t = first; t < end; ++t) give<Plain>(t, grad_fact);
    }
    if (atom) adjoint(circuit.fact_row(node.row)) += grad_fact;
  }

  ND_INLINE bool apply(step::Evaluate /*step*/, int index) const {
    const Node node = circuit.nodes[index];
    const int end = circuit.nodes[index + 1].first_term;
    node.is_plain ? evaluate<true>(node, end) : evaluate<false>(node, end);
    return false;
  }
  ND_INLINE bool apply(step::Reverse /*step*/, int index) const {
    const Node node = circuit.nodes[index];
    const int end = circuit.nodes[index + 1].first_term;
    node.is_plain ? reverse<true>(node, end) : reverse<false>(node, end);
    return false;
  }
  ND_INLINE bool apply(step::CarryFeedback /*step*/, int edge) const {
    const V grad = take(circuit.feedback[edge].row);
    adjoint(circuit.feedback[edge].source) += grad;
    return differs(grad, V{});
  }
  ND_INLINE bool apply(step::StoreGradients /*step*/, int atom) const {
    if (op.grad_falsity)
      accumulate_some(op.grad_falsity + cell(atom), take(circuit.falsity_row(atom)), count);
    if (op.grad_facts) accumulate_some(op.grad_facts + cell(atom), adjoint(circuit.fact_row(atom)), count);
    return false;
  }
};

}  // namespace ndprop::cpu::ND_ISA
