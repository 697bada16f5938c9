#pragma once
// The decision step on two panels of cells at a time, which stay in the first-level cache.
#include "kernels/cpu/linear.hpp"
#include "kernels/cpu/pack.hpp"

namespace ndprop::cpu::ND_ISA {

inline constexpr int kDecideCells = kPacked * kLanes;

template <bool Whole>
void decide_cells(const Decide& op, int cell) {
  const Gru gru = op.gru;
  const int hidden = gru.hidden, count = Whole ? kDecideCells : op.cells - cell;
  const Size cells = op.cells;
  const auto read = [&](const float* from) {
    return gather([&](int i) { return load_some<Vector>(from + cell + i * kLanes, count - i * kLanes); });
  };
  const auto write = [&](float* to, const Vectors& values) __attribute__((always_inline)) {
#pragma GCC unroll 4
    for (int i = 0; i < kPacked; ++i) store_some(to + cell + i * kLanes, values.part[i], count - i * kLanes);
  };
  Vector state[2][2 * kMaxHidden];
  Vectors recurrent[3 * kMaxHidden];
  for (int panel = 0; panel < 2; ++panel) {
    pack_panel(state[panel], op.state + cell + panel * kPanel, hidden, cells, count - panel * kPanel);
    multiply_panel(
        {gru.hidden_weight, hidden, 1}, gru.hidden_bias, 3 * hidden, state[panel],
        hidden, [&](int row, Vector left, Vector right) __attribute__((always_inline)) {
          recurrent[row].part[2 * panel] = left;
          recurrent[row].part[2 * panel + 1] = right;
        });
  }
  const Vectors truth = read(op.truth), falsity = read(op.falsity);
  const Triple<Vectors> input{truth, falsity, undecided(op.logic, truth, falsity)};
  auto logit = splat<Vectors>(gru.head_bias[0]);
  for (int unit = 0; unit < hidden; ++unit) {
    const GruUnit<Vectors> gates(gru, unit, input,
                                 {recurrent[unit], recurrent[hidden + unit], recurrent[2 * hidden + unit]});
    const Vectors next = gates.next(gather([&](int i) { return state[i / 2][2 * unit + i % 2]; }));
    logit = logit + gru.head_weight[unit] * next;
    write(op.next_state + unit * cells, next);
  }
  if (op.logit) write(op.logit, logit);
  if (op.next_falsity) write(op.next_falsity, falsify(falsity, input.third, logit));
}

inline void launch(Workers& workers, const Decide& op) {
  const Size cycles = Size{op.cells} * op.gru.hidden * (3 * op.gru.hidden + 50) / kLanes;
  for_each(workers, pieces(op.cells, kDecideCells), cycles, false, [&](Size piece, int /*worker*/) {
    const int cell = static_cast<int>(piece) * kDecideCells;
    if (op.cells - cell >= kDecideCells)
      decide_cells<true>(op, cell);
    else
      decide_cells<false>(op, cell);
  });
}

inline void launch(Workers& workers, const DecideGrad& shared) {
  const Range range = shared.range();
  for_each(workers, pieces(range.lanes, kDecideCells), Size{range.lanes} * range.cost, false,
           [&](Size piece, int /*worker*/) {
             const DecideGrad op = shared;
             int cell = static_cast<int>(piece) * kDecideCells;
             if (cell + kDecideCells <= range.lanes) return op.at<Vectors>(0, cell);
             for (; cell < range.lanes; ++cell) op.at<float>(0, cell);
           });
}

}  // namespace ndprop::cpu::ND_ISA
