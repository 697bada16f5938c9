#pragma once
// Exact probabilities: a circuit without loops or negation, evaluated as plain sums of products, in
// numbers that do not underflow. A circuit's last atom is its evidence, E.
#include <cmath>

#include "kernels/layout/propagate_order.hpp"
#include "kernels/math/surprise.hpp"

namespace ndprop {

// Each atom's cell gets its value divided by E's, or 0 if E's is 0. E's own cell gets 1 - E.
struct Weigh {
  Batch batch;
  const float* facts;
  float* out;
  bool of_surprises = false;  // the facts are, and not probabilities
};

// It repeats the forward pass.
struct WeighGrad {
  Weigh forward;
  const float* grad_out;
  float* grad_facts;
};

// Adds -log E to loss[example], and `scale` times its gradient to that of the facts.
struct WeighLoss {
  Batch batch;
  const float* facts;
  float scale;
  float *loss, *grad_facts;
  bool of_surprises = false;
};

// The three as one, so that a back end has one kernel for them. What is null is left out.
struct WeighWork {
  Batch batch;
  const float* facts;
  float* out;
  const float* grad_out;
  float scale;
  float *loss, *grad_facts;
  bool of_surprises;

  explicit ND_INLINE WeighWork(const Weigh& op)
      : batch(op.batch),
        facts(op.facts),
        out(op.out),
        grad_out(),
        scale(),
        loss(),
        grad_facts(),
        of_surprises(op.of_surprises) {}
  explicit ND_INLINE WeighWork(const WeighGrad& op)
      : batch(op.forward.batch),
        facts(op.forward.facts),
        out(),
        grad_out(op.grad_out),
        scale(),
        loss(),
        grad_facts(op.grad_facts),
        of_surprises(op.forward.of_surprises) {}
  explicit ND_INLINE WeighWork(const WeighLoss& op)
      : batch(op.batch),
        facts(op.facts),
        out(),
        grad_out(),
        scale(op.scale),
        loss(op.loss),
        grad_facts(op.grad_facts),
        of_surprises(op.of_surprises) {}

  // Scaled numbers of scratch for each column. `shared` is as in Tile.
  ND_INLINE Size scratch_rows(const Extent& circuit, bool shared) const {
    return grad_facts ? 2 * Size{circuit.rows} + (shared ? circuit.edges : 0) : circuit.rows;
  }
};

namespace step {
struct SeedEvidence {};  // E gets its adjoint, and a loss its value
}  // namespace step

// A few columns of one part, and their scratch: [values][adjoints][edge adjoints], as in Tile. Each back
// end adds the steps Evaluate and Reverse.
template <class V, bool Shared>
struct WeighTile {
  using Number = Scaled<V>;
  WeighWork op;
  Circuit circuit;
  Part part;
  Number* scratch;
  int pitch;   // between rows of a Shared tile's scratch
  int column;  // its first, within the part

  ND_INLINE Number& at(Size row) const { return scratch[Shared ? row * pitch : row]; }
  ND_INLINE Number& adjoint(Size row) const { return at(circuit.rows + row); }
  ND_INLINE int count() const { return part.examples - column; }
  ND_INLINE Size cell(int atom) const { return part.first_cell + Size{atom} * part.examples + column; }
  ND_INLINE V read(const float* from, int atom) const { return load_some<V>(from + cell(atom), count()); }
  ND_INLINE Number as_number(V fact) const {
    return op.of_surprises ? scaled_from_surprise(fact) : to_scaled(fact);
  }
  ND_INLINE V grad_of(V fact, Number adjoint) const {
    return op.of_surprises ? 0.0F - to_plain(times(adjoint, scaled_from_surprise(fact))) : to_plain(adjoint);
  }
  ND_INLINE int evidence() const { return circuit.atoms - 1; }

  ND_INLINE bool apply(step::LoadOne /*step*/, int /*item*/) const {
    at(circuit.one_row()) = {splat<V>(1.0F), V{}};
    return false;
  }
  ND_INLINE bool apply(step::StoreTruth /*step*/, int atom) const {
    const Number whole = at(evidence());
    const V rest = 1.0F - to_plain(whole), share = to_plain(times(at(atom), reciprocal(whole)));
    const V value = choose(atom == evidence(), rest, share);
    store_some(op.out + cell(atom), value, count());
    return false;
  }
  ND_INLINE bool apply(step::ClearAdjoint /*step*/, int row) const {
    adjoint(row) = scaled_zero<V>();
    return false;
  }
  ND_INLINE bool apply(step::SeedAdjoint /*step*/, int atom) const {
    adjoint(atom) = times(to_scaled(read(op.grad_out, atom)), reciprocal(at(evidence())));
    return false;
  }
  ND_INLINE bool apply(step::SeedEvidence /*step*/, int /*item*/) const {
    const Number whole = at(evidence());
    if (op.loss) {
      float digits[kWidth<V>], exponents[kWidth<V>];
      store(digits, whole.digits);
      store(exponents, whole.exponent);
      for (int i = 0; i < kWidth<V> && i < count(); ++i)
        op.loss[part.first_example + column + i] -=
            logf(digits[i]) + (digits[i] == 0 ? 0 : kLogTwo * exponents[i]);
      adjoint(evidence()) = times(to_scaled(splat<V>(-op.scale)), reciprocal(whole));
      return false;
    }
    // Every other atom was divided by E.
    Number sum = to_scaled(read(op.grad_out, evidence()));
    for (int atom = 0; atom < evidence(); ++atom)
      sum = plus(sum, times(adjoint(atom), times(at(atom), reciprocal(whole))));
    adjoint(evidence()) = {0.0F - sum.digits, sum.exponent};
    return false;
  }
};

// A circuit without loops has one stage.
ND_EITHER_SIDE
template <class Team>
ND_INLINE void run_weighing(Team& team, const WeighWork& op, const Circuit& circuit) {
  team.run(step::LoadOne{}, 0, 1);
  run_levels(team, step::Evaluate{}, circuit, circuit.stages[0]);
  if (op.out) team.run(step::StoreTruth{}, 0, circuit.atoms);
  if (!op.grad_facts) return;
  team.run(step::ClearAdjoint{}, 0, circuit.rows);
  if (op.grad_out) team.run(step::SeedAdjoint{}, 0, circuit.atoms - 1);
  team.run(step::SeedEvidence{}, 0, 1);
  run_levels(team, step::Reverse{}, circuit, circuit.stages[0]);
}

}  // namespace ndprop
