#pragma once
// Shares decisions, and whole iterations, among threads.
#include "kernels/cpu/ops/gru.hpp"
#include "kernels/cpu/ops/propagate.hpp"
#ifdef ND_AVX512
#include "kernels/cpu/ops/gru_tiles.hpp"
#endif

namespace ndprop::cpu::ND_ISA {

// body(gru), whose run(begin, end) decides those cells. A cell's result does not depend on the range.
template <class Body>
void with_gru([[maybe_unused]] const Workers& workers, const Decide& op, const Body& body) {
#ifdef ND_AVX512
  if (workers.has_tiles() && op.gru.hidden == TileGru::kHidden) return body(TileGru(op));
#endif
  body(VectorGru(op));
}

ND_INLINE Size decision_cycles(const Decide& op) {
  return Size{op.cells} * op.gru.hidden * (3 * op.gru.hidden + 50) / kVectorWidth;
}

inline void launch(Workers& workers, const Decide& op) {
  with_gru(workers, op, [&](const auto& gru) {
    for_each_range(workers, pieces(op.cells, kPackWidth), decision_cycles(op),
                   [&](Size begin, Size end, int /*worker*/) {
                     if (begin < end)
                       gru.run(static_cast<int>(begin * kPackWidth),
                               static_cast<int>(lesser(end * kPackWidth, Size{op.cells})));
                   });
  });
}

// Parts are independent, so a thread takes a few through all iterations while they are in its cache.
inline void launch(Workers& workers, const Iterate& op) {
  constexpr Size kCellsAtOnce = 1024;
  const Batch& batch = op.propagate.batch;
  const int lanes = op.propagate.lanes;
  const Size each = pieces(kCellsAtOnce * batch.part_count, greater(op.decide.cells, 1));
  if (op.standardizes || op.decide.next_state != op.decide.state ||
      batch.part_count <= 2 * each * (workers.count() - 1) || batch.part_count == 0)
    return op.one_by_one([&](const auto& part) { launch(workers, part); });
  const PropagateGrad forward{op.propagate, nullptr, nullptr, nullptr};
  const Size floats = tile_floats(op.propagate, false);
  float* scratch = workers.scratch(floats * workers.count());
  with_gru(workers, op.decide, [&](const auto& gru) {
    for_each(workers, pieces(batch.part_count, each), decision_cycles(op.decide) * op.iterations, true,
             [&](Size item, int worker) {
               const Part *first = batch.parts + item * each,
                          *end = batch.parts + lesser((item + 1) * each, Size{batch.part_count});
               const int end_cell = end == batch.parts + batch.part_count ? batch.cells : end->first_cell;
               for (int i = 0; i < op.iterations; ++i) {
                 if (first->first_cell < end_cell) gru.run(first->first_cell * lanes, end_cell * lanes);
                 for (const Part* part = first; part != end; ++part)
                   for (int column = 0; column < part->examples * lanes; column += kVectorWidth)
                     propagate_columns<false>(forward, *part, column, scratch + floats * worker);
               }
             });
  });
}

}  // namespace ndprop::cpu::ND_ISA
