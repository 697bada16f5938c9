#pragma once
// τ = the least fixpoint of C(·, φ), cut off after `sweeps` passes round each loop, and its exact
// gradient. The backward pass repeats the forward one, so nothing is saved between them.
#include "kernels/math/logic.hpp"
#include "kernels/ops/batch.hpp"

namespace ndprop {

struct Propagate {
  Batch batch;
  int lanes;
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

// The steps of a propagation. Each is applied to a range of independent items, which Tile::apply
// names; propagate_order.hpp puts them in order.
namespace step {

inline constexpr int kUnrecorded = -1;

// Where a loop's feedback values are kept, so that the backward pass can go back through the sweeps.
struct SweepRecord {
  int first_feedback;  // of the stage
  int sweep;           // or kUnrecorded
};

struct LoadInputs {};                     // φ, the facts and the constant 1 come into scratch
struct Evaluate {};                       // a node gets its value
struct ResetFeedback : SweepRecord {};    // a loop starts from 0
struct AdvanceFeedback : SweepRecord {};  // a sweep's results feed the next
struct StoreTruth {};                     // τ leaves scratch
struct ClearAdjoint {};                   // the backward pass starts from 0…
struct SeedAdjoint {};                    // …but for the gradient of τ
struct RestoreFeedback : SweepRecord {};  // a loop goes back to an earlier sweep
struct Reverse {};                        // a node hands its adjoint to its operands
struct CarryFeedback {};                  // adjoints pass to the sweep before
struct StoreGradients {};                 // those of φ and the facts leave scratch

}  // namespace step

// Rows of scratch that one tile needs. `shared` is as in Tile.
ND_INLINE Size scratch_rows(const Circuit& circuit, int sweeps, bool backward, bool shared) {
  if (!backward) return circuit.rows;
  return 2 * Size{circuit.rows} + (shared ? circuit.edges : 0) + Size{sweeps} * circuit.most_feedback;
}

// A few columns of one part, and their scratch: [values][adjoints][edge adjoints][feedback history].
// A Shared tile is worked on by many threads, so each edge has an adjoint of its own, which its
// operand gathers over the transpose. A tile with one owner adds straight into the operand's.
template <Logic L, class V, bool Shared>
struct Tile {
  PropagateGrad op;
  Circuit circuit;
  V* scratch;
  int pitch;  // between rows of a Shared tile's scratch
  Size first_cell;
  int stride, count;  // cells between atoms; live columns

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
      for (int t = node.first_term; t < end; ++t) sum += circuit.terms[t].weight * at(circuit.terms[t].a);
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
      for (int t = first; t < end; ++t) give_first(t, grad * circuit.terms[t].weight);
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

  // One item of each step. True means that the loop needs another sweep.

  // The atom after the last stands for the constant.
  ND_INLINE bool apply(step::LoadInputs /*step*/, int atom) const {
    if (atom == circuit.atoms) {
      at(circuit.one_row()) = splat<V>(1.0F);
    } else {
      at(circuit.falsity_row(atom)) = read(op.forward.falsity, atom);
      at(circuit.fact_row(atom)) = read(op.forward.facts, atom);
    }
    return false;
  }
  ND_INLINE bool apply(step::Evaluate /*step*/, int node) const {
    evaluate(node);
    return false;
  }
  ND_INLINE void set_feedback(const step::SweepRecord& record, int edge, V value) const {
    at(circuit.feedback[edge].row) = value;
    if (record.sweep != step::kUnrecorded) history(record.sweep, edge - record.first_feedback) = value;
  }
  ND_INLINE bool apply(step::ResetFeedback record, int edge) const {
    set_feedback(record, edge, V{});
    return false;
  }
  ND_INLINE bool apply(step::AdvanceFeedback record, int edge) const {
    const V value = at(circuit.feedback[edge].source);
    const bool changed = differs(value, at(circuit.feedback[edge].row));
    set_feedback(record, edge, value);
    return changed;
  }
  ND_INLINE bool apply(step::StoreTruth /*step*/, int atom) const {
    store_some(op.forward.truth + cell(atom), at(atom), count);
    return false;
  }
  ND_INLINE bool apply(step::ClearAdjoint /*step*/, int row) const {
    adjoint(row) = V{};
    return false;
  }
  ND_INLINE bool apply(step::SeedAdjoint /*step*/, int atom) const {
    adjoint(atom) = read(op.grad_truth, atom);
    return false;
  }
  ND_INLINE bool apply(step::RestoreFeedback record, int edge) const {
    at(circuit.feedback[edge].row) = history(record.sweep, edge - record.first_feedback);
    return false;
  }
  ND_INLINE bool apply(step::Reverse /*step*/, int node) const {
    reverse(node);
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

}  // namespace ndprop
