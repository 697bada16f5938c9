#pragma once
// A thread takes a vector of one part's examples through an exact circuit, in scratch of its own.
#include "kernels/cpu/ops/propagate.hpp"
#include "kernels/ops/weigh.hpp"

namespace ndprop::cpu::ND_ISA {

template <class V>
struct OwnWeighTile : WeighTile<V, false> {
  using Base = WeighTile<V, false>;
  using Base::adjoint, Base::apply, Base::at, Base::cell, Base::circuit, Base::count, Base::op, Base::read;

  ND_INLINE bool apply(step::Evaluate /*step*/, int index) const {
    const Node node = circuit.nodes[index];
    Scaled<V> sum = node.row < circuit.atoms ? to_scaled(read(op.facts, node.row)) : scaled_zero<V>();
    for (int t = node.first_term; t < circuit.nodes[index + 1].first_term; ++t)
      sum = plus(sum, times(at(circuit.terms[t].a), at(circuit.terms[t].b)));
    at(node.row) = normalised(sum);
    return false;
  }
  ND_INLINE void give(int row, Scaled<V> grad) const {
    if (row != circuit.one_row()) adjoint(row) = plus(adjoint(row), grad);
  }
  ND_INLINE bool apply(step::Reverse /*step*/, int index) const {
    const Node node = circuit.nodes[index];
    const Scaled<V> grad = normalised(adjoint(node.row));
    for (int t = node.first_term; t < circuit.nodes[index + 1].first_term; ++t) {
      const Term term = circuit.terms[t];
      give(term.a, times(grad, at(term.b)));
      give(term.b, times(grad, at(term.a)));
    }
    if (node.row < circuit.atoms) accumulate_some(op.grad_facts + cell(node.row), to_plain(grad), count());
    return false;
  }
};

template <class V>
void weigh_tile(const WeighWork& op, const Part& part, int column, float* scratch) {
  const Circuit& circuit = op.batch.circuits[part.circuit];
  OneThread<OwnWeighTile<V>> team{{{.op = op,
                                    .circuit = circuit,
                                    .part = part,
                                    .scratch = reinterpret_cast<Scaled<V>*>(scratch),
                                    .pitch = 1,
                                    .column = column}}};
  run_weighing(team, op, circuit);
}

inline void weigh(Workers& workers, const WeighWork& op) {
  constexpr Size kCyclesAnEdge = 16, kLineFloats = 16;
  const Batch& batch = op.batch;
  Size tiles = 0, cycles = 0, floats = 0;
  for (const Part* part = batch.parts; part != batch.parts + batch.part_count; ++part) {
    const Circuit& circuit = batch.circuits[part->circuit];
    tiles = greater(tiles, pieces(part->examples, kVectorWidth));
    cycles += pieces(part->examples, kVectorWidth) * circuit.edges * kCyclesAnEdge;
    floats = greater(floats, 2 * op.scratch_rows(Extent::of(circuit, part->examples), false) *
                                 (part->examples > 1 ? kVectorWidth : 1));
  }
  floats = pieces(floats, kLineFloats) * kLineFloats;
  const Size items = tiles * batch.part_count;
  float* scratch = workers.scratch(floats * (items > 1 ? workers.count() : 1));
  for_each(workers, items, cycles, batch.part_count > 1, [&](Size item, int worker) {
    const Part& part = batch.parts[item / tiles];
    const int column = static_cast<int>(item % tiles) * kVectorWidth;
    if (column >= part.examples) return;
    if (part.examples == 1)
      weigh_tile<float>(op, part, column, scratch + floats * worker);
    else
      weigh_tile<Vector>(op, part, column, scratch + floats * worker);
  });
}

inline void launch(Workers& workers, const Weigh& op) { weigh(workers, WeighWork(op)); }
inline void launch(Workers& workers, const WeighGrad& op) { weigh(workers, WeighWork(op)); }
inline void launch(Workers& workers, const WeighLoss& op) { weigh(workers, WeighWork(op)); }

}  // namespace ndprop::cpu::ND_ISA
