#pragma once
// A thread takes a vector of one part's lanes through the whole circuit, in scratch of its own.
#include "kernels/cpu/simd.hpp"
#include "kernels/ops/propagate_order.hpp"

namespace ndprop::cpu::ND_ISA {

template <Logic L, class V>
struct OneThread {
  static constexpr bool kSerial = true;
  Tile<L, V, false> shared;

  template <Step S>
  __attribute__((noinline)) bool run(int begin, int end, int first = 0, int sweep = -1) const {
    const Tile<L, V, false> tile = shared;
    bool any = false;
    for (int i = begin; i < end; ++i)
      any |= tile.template step<S>(S == Step::reverse ? end - 1 - (i - begin) : i, first, sweep);
    return any;
  }
};

template <bool Backward, Logic L, class V>
void propagate_tile(const PropagateGrad& op, const Part& part, int lane, float* scratch) {
  const Circuit& circuit = op.forward.batch.circuits[part.circuit];
  const int lanes = part.lanes * op.forward.copies;
  OneThread<L, V> team{{op, circuit, reinterpret_cast<V*>(scratch), 1,
                        Size{part.first_cell} * op.forward.copies + lane, lanes, lanes - lane}};
  run_propagation<Backward>(team, circuit, op.forward.sweeps);
}

// The tile of a part that starts at `lane`. A lone lane is not given a whole vector.
template <bool Backward>
void propagate_lanes(const PropagateGrad& op, const Part& part, int lane, float* scratch) {
  with_logic(op.forward.logic, [&](auto logic) {
    if (part.lanes * op.forward.copies == 1)
      propagate_tile<Backward, decltype(logic)::value, float>(op, part, lane, scratch);
    else
      propagate_tile<Backward, decltype(logic)::value, Vector>(op, part, lane, scratch);
  });
}

// The scratch that any tile of the batch fits in.
inline Size tile_floats(const Propagate& op, bool backward) {
  Size floats = 0;
  for (const Part* part = op.batch.parts; part != op.batch.parts + op.batch.part_count; ++part)
    floats = greater(floats, scratch_rows(op.batch.circuits[part->circuit], op.sweeps, backward, false) *
                                 (part->lanes * op.copies > 1 ? kLanes : 1));
  return pieces(floats, 16) * 16;
}

template <bool Backward>
void propagate(Workers& workers, const PropagateGrad& op) {
  const Batch& batch = op.forward.batch;
  Size tiles = 0, cycles = 0;
  for (int i = 0; i < batch.part_count; ++i) {
    const Circuit& circuit = batch.circuits[batch.parts[i].circuit];
    const Size own = pieces(Size{batch.parts[i].lanes} * op.forward.copies, kLanes);
    tiles = greater(tiles, own);
    cycles += own * (circuit.edges + circuit.rows) * (Backward ? 12 : 4);
  }
  const Size floats = tile_floats(op.forward, Backward), items = tiles * batch.part_count;
  float* scratch = workers.scratch(floats * (items > 1 ? workers.count() : 1));
  for_each(workers, items, cycles, batch.part_count > 1, [&](Size item, int worker) {
    const Part& part = batch.parts[item / tiles];
    const int lane = static_cast<int>(item % tiles) * kLanes;
    if (lane < part.lanes * op.forward.copies)
      propagate_lanes<Backward>(op, part, lane, scratch + floats * worker);
  });
}

inline void launch(Workers& workers, const Propagate& op) {
  propagate<false>(workers, {op, nullptr, nullptr, nullptr});
}
inline void launch(Workers& workers, const PropagateGrad& op) { propagate<true>(workers, op); }

inline void launch(Workers& workers, const SparseProduct& op) {
  constexpr int kChunk = 64;
  for_each(
      workers, pieces(op.lanes, kChunk), Size{op.entries} * op.lanes, false, [&](Size piece, int /*worker*/) {
        const int begin = static_cast<int>(piece) * kChunk, end = lesser(begin + kChunk, op.lanes);
        for (int i = 0; i < op.entries; ++i) {
          const float* from = op.in + Size{op.column[i]} * op.lanes;
          float* to = op.out + Size{op.row[i]} * op.lanes;
          for (int lane = begin; lane < end; lane += kLanes)
            accumulate_some(to + lane, op.value[i] * load_some<Vector>(from + lane, end - lane), end - lane);
        }
      });
}

}  // namespace ndprop::cpu::ND_ISA
