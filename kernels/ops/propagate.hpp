#pragma once
// τ = the least fixpoint of C(·, φ), cut off after `sweeps` passes round each loop, and its exact
// gradient. The backward pass repeats the forward one, so nothing is saved between them.
#include "kernels/math/logic.hpp"
#include "kernels/ops/batch.hpp"

namespace ndprop {

struct Propagate {
  Batch batch;
  int copies;
  Logic logic;
  int sweeps;
  const float* falsity;  // null reads `not a` as 1 - τ(a), for stratified programs
  const float* facts;    // may be null
  float* truth;
};

struct PropagateGrad {
  Propagate forward;
  const float* grad_truth;
  float *grad_falsity, *grad_facts;  // each may be null
};

enum class Step { load, evaluate, reset, feed, store, clear, seed, restore, reverse, carry, emit };

// Rows of scratch that one tile needs. `shared` is as in Tile.
ND_INLINE Size scratch_rows(const Circuit& circuit, int sweeps, bool backward, bool shared) {
  if (!backward) return circuit.rows;
  return 2 * Size{circuit.rows} + (shared ? circuit.edges : 0) + Size{sweeps} * circuit.most_feedback;
}

// A few lanes of one part, and their scratch: [values][adjoints][edge adjoints][feedback history].
// A Shared tile is worked on by many threads, so each edge has an adjoint of its own, which its
// operand gathers over the transpose. A tile with one owner adds straight into the operand's.
template <Logic L, class V, bool Shared>
struct Tile {
  PropagateGrad op;
  Circuit circuit;
  V* scratch;
  int pitch;  // between rows of a Shared tile's scratch
  Size first_cell;
  int stride, count;  // cells between atoms; live lanes

  ND_INLINE V& at(Size row) const { return scratch[Shared ? row * pitch : row]; }
  ND_INLINE V& adjoint(int row) const { return at(Size{circuit.rows} + row); }
  ND_INLINE int adjoint_rows() const { return circuit.rows + (Shared ? circuit.edges : 0); }
  ND_INLINE V& history(int sweep, int slot) const {
    return at(Size{circuit.rows} + adjoint_rows() + Size{sweep} * circuit.most_feedback + slot);
  }
  ND_INLINE Size cell(int atom) const { return first_cell + Size{atom} * stride; }
  ND_INLINE V read(const float* from, int atom) const {
    return from ? load_some<V>(from + cell(atom), count) : V{};
  }
  ND_INLINE V support(int term) const {
    return conjoin(L, at(circuit.terms[term].a), at(circuit.terms[term].b));
  }
  ND_INLINE V fact(int row) const { return row < circuit.atoms ? at(circuit.fact_row(row)) : V{}; }

  ND_INLINE V take(int row) const {
    V sum = adjoint(row);
    adjoint(row) = V{};
    if constexpr (Shared) {
      for (int use = circuit.first_use[row]; use < circuit.first_use[row + 1]; ++use) {
        sum += adjoint(circuit.rows + use);
        adjoint(circuit.rows + use) = V{};
      }
    }
    return sum;
  }
  ND_INLINE void give_first(int term, V grad) const {
    if (circuit.terms[term].a == circuit.one_row()) return;
    adjoint(Shared ? circuit.rows + circuit.uses[term].a : circuit.terms[term].a) += grad;
  }
  ND_INLINE void give(int term, V grad) const {
    const Term t = circuit.terms[term];
    const Pair<V> parts = conjoin_grad(L, at(t.a), at(t.b), grad);
    give_first(term, parts.a);
    if (t.b != circuit.one_row()) adjoint(Shared ? circuit.rows + circuit.uses[term].b : t.b) += parts.b;
  }

  // A node's value before it is cut to [0, 1].
  ND_INLINE V raw(const Node& node, int end) const {
    if (node.bound > 0) {
      V sum = splat<V>(1.0F - node.bound);
      for (int t = node.first_term; t < end; ++t)
        sum += reinterpret<float>(circuit.terms[t].b) * at(circuit.terms[t].a);
      return sum;
    }
    V sum = fact(node.row);
    for (int t = node.first_term; t < end; ++t) sum = disjoin(L, sum, support(t));
    return sum;
  }

  ND_INLINE void evaluate(int index) const {
    const Node node = circuit.nodes[index];
    V value = raw(node, circuit.nodes[index + 1].first_term);
    if (adds(L) || node.bound > 0) value = clamp(value, 0.0F, 1.0F);
    at(node.row) = value;
    if (!op.forward.falsity && node.row < circuit.atoms) at(circuit.falsity_row(node.row)) = 1.0F - value;
  }

  ND_INLINE void reverse(int index) const {
    const Node node = circuit.nodes[index];
    const int first = node.first_term, end = circuit.nodes[index + 1].first_term;
    const bool atom = node.row < circuit.atoms;
    V grad = take(node.row), grad_fact{};
    if (atom && !op.forward.falsity) grad -= take(circuit.falsity_row(node.row));
    if (!Shared && !differs(grad, V{})) return;
    if (node.bound > 0) {
      grad = raw(node, end) == at(node.row) ? grad : V{};
      for (int t = first; t < end; ++t) give_first(t, grad * reinterpret<float>(circuit.terms[t].b));
    } else if constexpr (L == Logic::godel) {
      // The first support that reaches the maximum takes all. A tie round a loop leads to earlier
      // and earlier sweeps, and so to the value's source.
      const V value = at(node.row);
      if (atom && op.forward.facts) grad_fact = fact(node.row) == value ? grad : V{};
      grad -= grad_fact;
      for (int t = first; t < end; ++t) {
        const V share = support(t) == value ? grad : V{};
        give(t, share);
        grad -= share;
      }
    } else if constexpr (L == Logic::product) {
      V before[kMaxTerms];  // Π(1 - ρ) over earlier supports: no division, since factors may be 0
      V running = 1.0F - fact(node.row);
      const int terms = Shared ? kMaxTerms : end - first;  // a fixed count keeps `before` in registers
      ND_DEVICE_UNROLL
      for (int i = 0; i < terms; ++i) {
        before[i] = running;
        if (first + i < end) running *= 1.0F - support(first + i);
      }
      ND_DEVICE_UNROLL
      for (int i = terms - 1; i >= 0; --i) {
        if (first + i >= end) continue;
        const V rest = 1.0F - support(first + i);
        give(first + i, grad * before[i]);
        grad *= rest;
      }
      grad_fact = grad;
    } else {
      grad_fact = raw(node, end) <= 1.0F ? grad : V{};
      for (int t = first; t < end; ++t) give(t, grad_fact);
    }
    if (atom) adjoint(circuit.fact_row(node.row)) += grad_fact;
  }

  // Item i of a step. In a loop, `first` is the stage's first feedback and `sweep` the history
  // entry to use, or -1. Returns whether the loop has to go on.
  template <Step S>
  ND_INLINE bool step(int i, int first, int sweep) const {
    if constexpr (S == Step::load) {
      if (i == circuit.atoms) {
        at(circuit.one_row()) = splat<V>(1.0F);
      } else {
        at(circuit.falsity_row(i)) = read(op.forward.falsity, i);
        at(circuit.fact_row(i)) = read(op.forward.facts, i);
      }
    } else if constexpr (S == Step::evaluate) {
      evaluate(i);
    } else if constexpr (S == Step::reset || S == Step::feed) {
      const Feedback edge = circuit.feedback[i];
      const V value = S == Step::feed ? at(edge.source) : V{};
      const bool changed = S == Step::feed && differs(value, at(edge.row));
      at(edge.row) = value;
      if (sweep >= 0) history(sweep, i - first) = value;
      return changed;
    } else if constexpr (S == Step::store) {
      store_some(op.forward.truth + cell(i), at(i), count);
    } else if constexpr (S == Step::clear) {
      adjoint(i) = V{};
    } else if constexpr (S == Step::seed) {
      adjoint(i) = read(op.grad_truth, i);
    } else if constexpr (S == Step::restore) {
      at(circuit.feedback[i].row) = history(sweep, i - first);
    } else if constexpr (S == Step::reverse) {
      reverse(i);
    } else if constexpr (S == Step::carry) {
      const V grad = take(circuit.feedback[i].row);
      adjoint(circuit.feedback[i].source) += grad;
      return differs(grad, V{});
    } else {
      if (op.grad_falsity) accumulate_some(op.grad_falsity + cell(i), take(circuit.falsity_row(i)), count);
      if (op.grad_facts) accumulate_some(op.grad_facts + cell(i), adjoint(circuit.fact_row(i)), count);
    }
    return false;
  }
};

}  // namespace ndprop
