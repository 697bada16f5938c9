#pragma once
// The decision step with AMX tiles, for a state of 32. Three products of bfloat16 halves stand for
// each product of floats, which leaves about 16 bits of precision.
#include "kernels/cpu/amx.hpp"
#include "kernels/cpu/tanh_table.hpp"

namespace ndprop::cpu::ND_ISA {

// The products give 4 × 32 rows for a vector of cells: r, z, the recurrent part of n, and its input
// part. The first three are halved, since σ(x) = (1 + tanh(x / 2)) / 2.
class TileGru {
 public:
  static constexpr int kHidden = kHiddenOnTiles;

  explicit TileGru(const Decide& op) : op_(op) {
    const Gru& gru = op.gru;
    for (int row = 0; row < 3 * kHidden; ++row) {
      const float *recurrent = gru.hidden_weight + row * kHidden, *w = gru.input_weight + row * kGruInputs;
      const amx::Split weights(0.5F * load<Vector>(recurrent), 0.5F * load<Vector>(recurrent + kVectorWidth));
      high_[row] = weights.high;
      low_[row] = weights.low;
      const bool gate = row < 2 * kHidden;
      const float scale = gate ? 0.5F : 1.0F,
                  bias = gru.input_bias[row] + (gate ? gru.hidden_bias[row] : 0.0F);
      const amx::Split input(scale * Vector{w[0], w[2]}, scale * Vector{w[1], bias});
      inputs_[row] = __builtin_shufflevector(input.high, input.low, 0, 1, 0, 1, 16, 17, -1, -1);
      if (!gate) bias_[row - 2 * kHidden] = splat<Vector>(0.5F * gru.hidden_bias[row]);
    }
  }

  // A pipeline: while one vector of cells goes through its gates, the next is multiplied and a third is
  // split.
  void run(int begin, int end) const {
    const amx::Tiles tiles({{16, 64},
                            {16, 64},
                            {kInputWords, 64},
                            {16, 64},
                            {16, 64},
                            {16, 4 * kInputWords},
                            {16, 64},
                            {16, 64}});
    Operands operands;
    Vector products[2][4 * kHidden];
    split(begin, end, operands);
    load_operands(operands);
    split(begin + kVectorWidth, end, operands);
    multiply(products[0], [](int /*block*/) {});
    Vector logit{};
    for (int cell = begin, now = 0; cell < end; cell += kVectorWidth, now ^= 1) {
      load_operands(operands);
      multiply(products[now ^ 1], [&](int block) ND_INLINE_LAMBDA {
        if (block == 0 && cell > begin) finish(cell - kVectorWidth, end, logit);
        if (block == 0) logit = splat<Vector>(op_.gru.head_bias[0]);
        if (block == 3) split(cell + 2 * kVectorWidth, end, operands);
        logit += gates(products[now], block * kUnitsAtOnce, cell, end);
      });
    }
    finish(begin + (end - begin - 1) / kVectorWidth * kVectorWidth, end, logit);
  }

 private:
  enum : int { kStateHigh, kStateLow, kInput, kWeightHigh, kWeightLow, kInputWeight, kEvenSum, kOddSum };
  // (τ, φ) and (μ, 1), three times: high, low and high parts, against high, high and low weights.
  static constexpr int kInputWords = 6, kUnitsAtOnce = 4;
  using InputRow = std::uint32_t __attribute__((vector_size(32)));
  struct Operands {
    Bits<Vector> high[kVectorWidth], low[kVectorWidth], input[kInputWords];
  };

  ND_INLINE Triple<Vector> input_of(int cell, int end) const {
    const Vector truth = load_some<Vector>(op_.truth + cell, end - cell),
                 falsity = load_some<Vector>(op_.falsity + cell, end - cell);
    return {truth, falsity, undecided(op_.logic, truth, falsity)};
  }

  // Stores the next state of some units, and returns their share of the logit.
  ND_INLINE Vector gates(const Vector* rows, int first, int cell, int end) const {
    const TanhTable tanh;
    const Size cells = op_.cells;
    const float *from = op_.state + first * cells + cell, *head = op_.gru.head_weight + first;
    float* to = op_.next_state + first * cells + cell;
    Vector candidates[kUnitsAtOnce], logit{};
    rows += first;
#pragma GCC unroll 8
    for (int i = 0; i < kUnitsAtOnce; ++i)
      candidates[i] = rows[3 * kHidden + i] + rows[2 * kHidden + i] + rows[2 * kHidden + i] * tanh(rows[i]);
#pragma GCC unroll 8
    for (int i = 0; i < kUnitsAtOnce; ++i) {
      __builtin_prefetch(from + i * cells + 4 * kVectorWidth, 0, 2);
      const Vector update = 0.5F + 0.5F * tanh(rows[kHidden + i]), candidate = tanh(candidates[i]);
      const Vector next = candidate + update * (load_some<Vector>(from + i * cells, end - cell) - candidate);
      store_some(to + i * cells, next, end - cell);
      logit += head[i] * next;
    }
    return logit;
  }

  ND_INLINE void finish(int cell, int end, Vector logit) const {
    const Triple<Vector> x = input_of(cell, end);
    if (op_.logit) store_some(op_.logit + cell, logit, end - cell);
    if (op_.next_falsity) store_some(op_.next_falsity + cell, falsify(x.second, x.third, logit), end - cell);
  }

  // Past the end it leaves older operands, whose products nobody reads.
  ND_INLINE void split(int cell, int end, Operands& out) const {
    if (cell >= end) return;
    const Size cells = op_.cells;
    const float* from = op_.state + cell;
#pragma GCC unroll 4
    for (int k = 0; k < kVectorWidth; ++k, from += cells) {
      const amx::Split pair(load_some<Vector>(from, end - cell),
                            load_some<Vector>(from + kVectorWidth * cells, end - cell));
      out.high[k] = pair.high;
      out.low[k] = pair.low;
    }
    const Triple<Vector> x = input_of(cell, end);
    const amx::Split degrees(x.first, x.second), rest(x.third, splat<Vector>(1.0F));
    out.input[0] = out.input[4] = degrees.high;
    out.input[1] = out.input[5] = rest.high;
    out.input[2] = degrees.low;
    out.input[3] = rest.low;
  }

  static ND_INLINE void load_operands(const Operands& operands) {
    amx::load<kStateHigh>(operands.high);
    amx::load<kStateLow>(operands.low);
    amx::load<kInput>(operands.input);
  }

  template <int Sum>
  ND_INLINE void multiply_block(int block) const {
    const int gate = block / 2, row = block * kVectorWidth;
    if (gate == 2)
      amx::load<Sum>(bias_ + row - 2 * kHidden);
    else
      amx::zero<Sum>();
    if (gate != 3) {
      amx::load<kWeightHigh>(high_ + row);
      amx::load<kWeightLow>(low_ + row);
      amx::multiply_add<Sum, kWeightHigh, kStateHigh>();
      amx::multiply_add<Sum, kWeightHigh, kStateLow>();
      amx::multiply_add<Sum, kWeightLow, kStateHigh>();
    }
    if (gate != 2) {
      amx::load<kInputWeight>(inputs_ + (gate == 3 ? row - kHidden : row), sizeof(InputRow));
      amx::multiply_add<Sum, kInputWeight, kInput>();
    }
  }

  // Eight blocks of 16 rows, with meanwhile(block) between the start of each and its store.
  template <class Work>
  ND_INLINE void multiply(Vector* out, const Work& meanwhile) const {
#pragma GCC unroll 1
    for (int block = 0; block < 8; block += 2) {
      multiply_block<kEvenSum>(block);
      if (block > 0) amx::store<kOddSum>(out + (block - 1) * kVectorWidth);
      meanwhile(block);
      multiply_block<kOddSum>(block + 1);
      amx::store<kEvenSum>(out + block * kVectorWidth);
      meanwhile(block + 1);
    }
    amx::store<kOddSum>(out + 7 * kVectorWidth);
  }

  Decide op_;
  Bits<Vector> high_[3 * kHidden], low_[3 * kHidden];
  InputRow inputs_[3 * kHidden];
  Vector bias_[kHidden];
};

}  // namespace ndprop::cpu::ND_ISA
