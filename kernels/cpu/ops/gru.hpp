#pragma once
// The decision step with multiply-adds, on a pack of cells at a time.
#include "kernels/cpu/ops/linear.hpp"
#include "kernels/cpu/pack.hpp"
#ifdef ND_AVX512
#include "kernels/cpu/tanh_table.hpp"
#endif

namespace ndprop::cpu::ND_ISA {

// A unit's three rows of hidden_weight · state + hidden_bias.
ND_INLINE Triple<Vectors> recurrent_rows(const Gru& gru, int unit, const Vectors* state) {
  Vector sums[3][kPacked];
#pragma GCC unroll 12
  for (int i = 0; i < 3 * kPacked; ++i)
    sums[i / kPacked][i % kPacked] = splat<Vector>(gru.hidden_bias[i / kPacked * gru.hidden + unit]);
  multiply_add(sums, {gru.hidden_weight + unit * gru.hidden, Size{gru.hidden} * gru.hidden, 1},
               reinterpret_cast<const Vector*>(state), gru.hidden);
  const auto row = [&](int r) ND_INLINE_LAMBDA { return gather([&](int i) { return sums[r][i]; }); };
  return {row(0), row(1), row(2)};
}

inline void pack_state(const Decide& op, int cell, int count, Vectors* state) {
  for (int unit = 0; unit < op.gru.hidden; ++unit) {
    const float* from = op.state + Size{unit} * op.cells + cell;
    state[unit] = load_pack(from, count);
  }
}

class VectorGru {
 public:
  explicit VectorGru(const Decide& op) : op_(op) {}

  void run(int begin, int end) const {
    for (int cell = begin; cell < end; cell += kPackWidth) step(op_, cell, end - cell);
  }

 private:
  static void step(const Decide op, int cell, int count) {
    const Gru& gru = op.gru;
    Vectors state[kMaxHidden];
    pack_state(op, cell, count, state);
    const Vectors truth = load_pack(op.truth + cell, count), falsity = load_pack(op.falsity + cell, count);
    const Triple<Vectors> input{truth, falsity, undecided(op.logic, truth, falsity)};
    auto logit = splat<Vectors>(gru.head_bias[0]);
    for (int unit = 0; unit < gru.hidden; ++unit) {
      const Size at = Size{unit} * op.cells + cell;
      prefetch_pack(op.state + at + kPackWidth);
      const Vectors next =
          GruUnit<Vectors>(gru, unit, input, recurrent_rows(gru, unit, state)).next(state[unit]);
      logit = logit + gru.head_weight[unit] * next;
      store_pack(op.next_state + at, next, count);
    }
    if (op.logit) store_pack(op.logit + cell, logit, count);
    if (op.next_falsity) store_pack(op.next_falsity + cell, falsify(falsity, input.third, logit), count);
  }

  Decide op_;
};

}  // namespace ndprop::cpu::ND_ISA
