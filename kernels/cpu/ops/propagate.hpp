#pragma once
// A thread takes a vector of one part's columns through the whole circuit, in scratch of its own.
#include "kernels/cpu/ops/own_tile.hpp"
#include "kernels/layout/propagate_order.hpp"

namespace ndprop::cpu::ND_ISA {

template <class AnyTile>
struct OneThread {
  static constexpr bool kSerial = true;
  AnyTile shared;

  template <class Step>
  __attribute__((noinline)) bool run(Step step, int begin, int end) const {
    const AnyTile tile = shared;  // a local copy, which stores cannot alias
    bool any = false;
    for (int i = begin; i < end; ++i)
      any |= tile.apply(step, kRunsBackward<Step> ? end - 1 - (i - begin) : i);
    return any;
  }
};

template <bool Backward, Logic L, class V>
void propagate_tile(const PropagateGrad& op, const Part& part, int column, float* scratch) {
  const Circuit& circuit = op.forward.batch.circuits[part.circuit];
  const int columns = part.examples * op.forward.lanes;
  OneThread<OwnTile<L, V>> team{
      {{op, circuit, reinterpret_cast<V*>(scratch), 1, Size{part.first_cell} * op.forward.lanes + column,
        columns, columns - column}}};
  run_propagation<Backward>(team, circuit, op.forward.sweeps);
}

// The tile of a part that starts at `column`. A lone column is not given a whole vector.
template <bool Backward>
void propagate_columns(const PropagateGrad& op, const Part& part, int column, float* scratch) {
  with_logic(op.forward.logic, [&](auto logic) {
    if (part.examples * op.forward.lanes == 1)
      propagate_tile<Backward, decltype(logic)::value, float>(op, part, column, scratch);
    else
      propagate_tile<Backward, decltype(logic)::value, Vector>(op, part, column, scratch);
  });
}

// The scratch that any tile of the batch fits in.
inline Size tile_floats(const Propagate& op, bool backward) {
  Size floats = 0;
  for (const Part* part = op.batch.parts; part != op.batch.parts + op.batch.part_count; ++part)
    floats = greater(floats, scratch_rows(Extent::of(op.batch.circuits[part->circuit], part->examples),
                                          op.sweeps, backward, false) *
                                 (part->examples * op.lanes > 1 ? kVectorWidth : 1));
  return pieces(floats, 16) * 16;
}

template <bool Backward>
void propagate(Workers& workers, const PropagateGrad& op) {
  const Batch& batch = op.forward.batch;
  Size tiles = 0, cycles = 0;
  for (int i = 0; i < batch.part_count; ++i) {
    const Circuit& circuit = batch.circuits[batch.parts[i].circuit];
    const Size own = pieces(Size{batch.parts[i].examples} * op.forward.lanes, kVectorWidth);
    tiles = greater(tiles, own);
    cycles += own * (circuit.edges + circuit.rows) * (Backward ? 12 : 4);
  }
  const Size floats = tile_floats(op.forward, Backward), items = tiles * batch.part_count;
  float* scratch = workers.scratch(floats * (items > 1 ? workers.count() : 1));
  for_each(workers, items, cycles, batch.part_count > 1, [&](Size item, int worker) {
    const Part& part = batch.parts[item / tiles];
    const int column = static_cast<int>(item % tiles) * kVectorWidth;
    if (column < part.examples * op.forward.lanes)
      propagate_columns<Backward>(op, part, column, scratch + floats * worker);
  });
}

inline void launch(Workers& workers, const Propagate& op) {
  propagate<false>(workers, {op, nullptr, nullptr, nullptr});
}
inline void launch(Workers& workers, const PropagateGrad& op) { propagate<true>(workers, op); }

inline void launch(Workers& workers, const SparseProduct& op) {
  constexpr int kChunk = 64;
  for_each(workers, pieces(op.columns, kChunk), Size{op.entries} * op.columns, false,
           [&](Size piece, int /*worker*/) {
             const int begin = static_cast<int>(piece) * kChunk, end = lesser(begin + kChunk, op.columns);
             for (int i = 0; i < op.entries; ++i) {
               const float* from = op.in + Size{op.entry_column[i]} * op.columns;
               float* to = op.out + Size{op.entry_row[i]} * op.columns;
               for (int column = begin; column < end; column += kVectorWidth)
                 accumulate_some(to + column, op.value[i] * load_some<Vector>(from + column, end - column),
                                 end - column);
             }
           });
}

}  // namespace ndprop::cpu::ND_ISA
