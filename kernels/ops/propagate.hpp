#pragma once
// τ = the least fixpoint of C(·, φ), cut off after `sweeps` passes round each loop, and its exact
// gradient. The backward pass repeats the forward one, so nothing is saved between them.
#include "kernels/layout/batch.hpp"
#include "kernels/math/logic.hpp"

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

struct LoadOne {};                        // the constant comes into scratch
struct LoadInputs {};                     // and so do φ and the facts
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
ND_INLINE Size scratch_rows(const Extent& circuit, int sweeps, bool backward, bool shared) {
  if (!backward) return circuit.rows;
  return 2 * Size{circuit.rows} + (shared ? circuit.edges : 0) + Size{sweeps} * circuit.feedback;
}

// A few columns of one part, and their scratch: [values][adjoints][edge adjoints][feedback history].
// A Shared tile is worked on by many threads, so each edge has an adjoint of its own, which its
// operand gathers over the transpose. A tile with one owner adds straight into the operand's.
// Here are the steps that only move numbers; each back end adds those that walk a node's terms.
template <class V, bool Shared>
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

  // One item of each step. True means that the loop needs another sweep.

  ND_INLINE bool apply(step::LoadOne /*step*/, int /*item*/) const {
    at(circuit.one_row()) = splat<V>(1.0F);
    return false;
  }
  ND_INLINE bool apply(step::LoadInputs /*step*/, int atom) const {
    at(circuit.falsity_row(atom)) = read(op.forward.falsity, atom);
    at(circuit.fact_row(atom)) = read(op.forward.facts, atom);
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
};

}  // namespace ndprop
