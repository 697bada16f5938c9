#pragma once
// A thread takes a vector of one part's examples through an exact circuit, in scratch of its own.
#include "kernels/cpu/propagate.hpp"
#include "kernels/ops/weigh.hpp"

namespace ndprop::cpu::ND_ISA {

template <class V>
void weigh_tile(const WeighWork& op, const Part& part, int column, float* scratch) {
  const Circuit& circuit = op.batch.circuits[part.circuit];
  OneThread<WeighTile<V, false>> team{{.op = op,
                                       .circuit = circuit,
                                       .part = part,
                                       .scratch = reinterpret_cast<Scaled<V>*>(scratch),
                                       .pitch = 1,
                                       .column = column}};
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
    floats = greater(floats, 2 * op.scratch_rows(circuit, false) * (part->examples > 1 ? kVectorWidth : 1));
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
