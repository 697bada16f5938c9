#pragma once
// The steps of a propagation that walk a node's terms, for a tile that a block shares. A thread that is not
// live, or has run out of terms, reads the constant's row and stores nothing.
#include "kernels/cuda/block_team.cuh"

namespace ndprop::cuda {

struct SharedTile : Tile<float, true> {
  using Tile::apply;

  // For the thread that takes this column of the part.
  static __device__ SharedTile of(const PropagateGrad& op, const Part& part, int column, float* scratch,
                                  int pitch) {
    return {{op, op.forward.batch.circuits[part.circuit], scratch, pitch,
             Size{part.first_cell} * op.forward.lanes + column, part.examples * op.forward.lanes, 1}};
  }

  struct OwnNode {
    int row, first, end;
    float bound, fact;
    bool is_atom;
  };
  struct Operands {
    int row_a, row_b;
    float a, b;  // in a weight body, b is the weight
  };

  __device__ OwnNode node_at(int index, bool live) const {
    const Node node = circuit.nodes[index];
    const int end = circuit.nodes[index + 1].first_term;
    const bool is_atom = live && node.row < circuit.atoms;
    const float fact = at(is_atom ? circuit.fact_row(node.row) : circuit.one_row());
    return {live ? node.row : circuit.one_row(),
            node.first_term,
            live ? end : 0,
            node.bound,
            is_atom ? fact : 0,
            is_atom};
  }
  __device__ void fetch(const OwnNode& node, int first, Operands (&terms)[kLockstep]) const {
    ND_DEVICE_UNROLL
    for (int i = 0; i < kLockstep; ++i) {
      const bool live = first + i<node.end, weighs = node.bound> 0;
      const Term* term = circuit.terms + (live ? first + i : 0);
      const int a = term->a, b = term->b;
      const int row_a = live ? a : circuit.one_row(), row_b = live && !weighs ? b : circuit.one_row();
      const float second = at(row_b);
      terms[i] = {row_a, row_b, at(row_a), weighs ? __int_as_float(b) : second};
    }
  }

  // A node's value before it is cut to [0, 1]. also(support) sees each of its supports, and some zeros.
  template <Logic L, class Also>
  __device__ float raw(const OwnNode& node, const Also& also) const {
    float value = node.bound > 0 ? 1 - node.bound : node.fact;
    in_lockstep(node.first, node.end, [&](int first) {
      Operands terms[kLockstep];
      fetch(node, first, terms);
      ND_DEVICE_UNROLL
      for (int i = 0; i < kLockstep; ++i) {
        const float own = conjoin(L, terms[i].a, terms[i].b), weighed = value + terms[i].a * terms[i].b;
        const float joined = disjoin(L, value, own), next = node.bound > 0 ? weighed : joined;
        value = first + i < node.end ? next : value;
        also(first + i < node.end ? own : 0);
      }
    });
    return value;
  }

  __device__ bool apply(step::Evaluate /*step*/, int index, bool live) const {
    const OwnNode node = node_at(index, live);
    float sum = 0;
    with_logic(op.forward.logic, [&](auto logic) { sum = raw<decltype(logic)::value>(node, [](float) {}); });
    const float cut = clamp(sum, 0.0F, 1.0F);
    const float value = adds(op.forward.logic) || node.bound > 0 ? cut : sum;
    if (live) at(node.row) = value;
    __syncwarp();
    if (node.is_atom && !op.forward.falsity) at(circuit.falsity_row(node.row)) = 1 - value;
    return false;
  }

  // The sum of the adjoints of edges, which are left 0: of kLockstep in each `stride`, from `from` to `end`.
  __device__ float take_edges(int from, int end, int stride) const {
    float sum = 0;
    const auto take_some = [&](int first) {
      ND_DEVICE_UNROLL
      for (int use = first; use < first + kLockstep; ++use) {
        const float part = adjoint(use < end ? circuit.rows + use : circuit.one_row());
        sum += use < end ? part : 0;
      }
      ND_DEVICE_UNROLL
      for (int use = first; use < first + kLockstep; ++use)
        if (use < end) adjoint(circuit.rows + use) = 0;
    };
    in_lockstep(from, end, take_some, stride);
    return sum;
  }

  // A node has few terms, but a row may have any number of readers: `not bad` stands in every constraint.
  // The warp would wait for the one thread with such a list. So a list that is far longer than the mean is
  // shared among the column's threads, one list after another.
  __device__ float take_readers(int first, int end) const {
    constexpr int kShortList = 16, kTimesMean = 4;
    const int length = greater(end - first, 0);
    if (__any_sync(kWholeWarp, length > kShortList) == 0) return take_edges(first, end, kLockstep);
    const ColumnThreads threads{pitch};
    const int count = threads.count(), mean = threads.sum(length) / count;
    bool waits = (length - kShortList) / kTimesMean > mean;
    float sum = take_edges(first, waits ? 0 : end, kLockstep);
    while (__any_sync(kWholeWarp, waits) != 0) {
      const int shared_first = threads.least(waits ? first : circuit.edges);
      const bool is_own = waits && first == shared_first;
      const int shared_end = threads.sum(is_own ? end : 0);
      const float total =
          threads.sum(take_edges(shared_first + threads.rank() * kLockstep, shared_end, count * kLockstep));
      sum = is_own ? total : sum;
      waits = waits && !is_own;
    }
    return sum;
  }

  // A row's adjoint with those of the edges that read it, which are all left 0.
  __device__ float take(int wanted, bool live) const {
    const int row = live ? wanted : circuit.one_row(), end = live ? circuit.first_use[row + 1] : 0;
    const float own = adjoint(row), sum = take_readers(circuit.first_use[row], end) + (live ? own : 0);
    if (live) adjoint(row) = 0;
    __syncwarp();
    return sum;
  }

  // Π(1 - ρ) over a node's supports, from which any one factor can be taken out, even if it is 0.
  struct Complements {
    float nonzero = 1;
    int zeros = 0;

    __device__ void include(float support) {
      zeros += support == 1 ? 1 : 0;
      nonzero *= support == 1 ? 1 : 1 - support;
    }
    __device__ float without(float support) const {
      const float rest = nonzero / (support == 1 ? 1 : 1 - support);
      return zeros == (support == 1 ? 1 : 0) ? rest : 0;
    }
  };

  // Hands a node's gradient to its edges, and to its fact.
  template <Logic L>
  __device__ void hand_on(const OwnNode& node, float grad) const {
    const bool weighs = node.bound > 0;
    Complements complements;
    complements.include(node.fact);
    // A maximum is not cut, so in Gödel's logic only weight bodies need their sums.
    OwnNode summed = node;
    summed.end = L != Logic::godel || weighs ? node.end : 0;
    const float sum = raw<L>(summed, [&](float support) { complements.include(support); }),
                value = at(node.row);
    const bool is_cut = weighs ? sum != value : adds(L) && !(sum <= 1);
    grad = is_cut ? 0 : grad;
    // As on the CPU, the first support that reaches a maximum takes all.
    const auto share_for = [&](float support, bool counts) {
      const float if_first = counts && support == value ? grad : 0,
                  scaled = grad * complements.without(support);
      const float other = L == Logic::product ? scaled : grad, share = L == Logic::godel ? if_first : other;
      grad -= L == Logic::godel && !weighs ? if_first : 0;
      return share;
    };
    const float grad_fact = share_for(node.fact, node.is_atom && op.forward.facts);
    in_lockstep(node.first, node.end, [&](int first) {
      Operands terms[kLockstep];
      fetch(node, first, terms);
      int edges[2 * kLockstep];
      float totals[2 * kLockstep];
      ND_DEVICE_UNROLL
      for (int i = 0; i < kLockstep; ++i) {
        const Operands& term = terms[i];
        const float share = share_for(conjoin(L, term.a, term.b), first + i < node.end);
        const auto [to_a, to_b] = conjoin_grad(L, term.a, term.b, share);
        const TermEdges uses = circuit.uses[first + i < node.end ? first + i : 0];
        edges[2 * i] = term.row_a == circuit.one_row() ? term.row_a : circuit.rows + uses.a;
        edges[2 * i + 1] = term.row_b == circuit.one_row() ? term.row_b : circuit.rows + uses.b;
        totals[2 * i] = adjoint(edges[2 * i]) + (weighs ? grad * term.b : to_a);
        totals[2 * i + 1] = adjoint(edges[2 * i + 1]) + to_b;
      }
      ND_DEVICE_UNROLL
      for (int i = 0; i < 2 * kLockstep; ++i)
        if (edges[i] != circuit.one_row()) adjoint(edges[i]) = totals[i];
    });
    if (node.is_atom && !weighs) adjoint(circuit.fact_row(node.row)) += grad_fact;
  }

  __device__ bool apply(step::Reverse /*step*/, int index, bool live) const {
    const OwnNode node = node_at(index, live);
    float grad = take(node.row, live);
    if (!op.forward.falsity) grad -= take(circuit.falsity_row(node.row), node.is_atom);
    with_logic(op.forward.logic, [&](auto logic) { hand_on<decltype(logic)::value>(node, grad); });
    return false;
  }

  __device__ bool apply(step::CarryFeedback /*step*/, int edge, bool live) const {
    const Feedback feedback = circuit.feedback[edge];
    const float grad = take(feedback.row, live);
    if (live) adjoint(feedback.source) += grad;
    return grad != 0;
  }

  __device__ bool apply(step::StoreGradients /*step*/, int atom, bool live) const {
    const float grad = take(circuit.falsity_row(atom), live && op.grad_falsity);
    if (!live) return false;
    if (op.grad_falsity) op.grad_falsity[cell(atom)] += grad;
    if (op.grad_facts) op.grad_facts[cell(atom)] += adjoint(circuit.fact_row(atom));
    return false;
  }
};

// The team for a block's tile, whose scratch starts at `scratch`.
__device__ inline BlockTeam<SharedTile> team_for(const PropagateGrad& op, const Part& part,
                                                 const Tiling& tiling, float* scratch) {
  const int column = tiling.first_column() + tiling.own_column();
  return {SharedTile::of(op, part, column, scratch + tiling.own_column(), tiling.width()), tiling.width_bits,
          column < part.examples * op.forward.lanes};
}

}  // namespace ndprop::cuda
