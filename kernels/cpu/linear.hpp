#pragma once
// Matrix products, tiled in registers.
#include "kernels/cpu/simd.hpp"

namespace ndprop::cpu::ND_ISA {

inline constexpr int kPanel = 2 * kLanes;  // lanes in a panel: [row][2] vectors, contiguous

struct Matrix {
  const float* values;
  Size row_step, column_step;
};

ND_INLINE void pack_panel(Vector* panel, const float* from, int rows, Size stride, int count) {
  for (int i = 0; i < rows; ++i) {
    __builtin_prefetch(from + i * stride + 2 * kPanel);
    panel[2 * i] = load_some<Vector>(from + i * stride, count);
    panel[2 * i + 1] = load_some<Vector>(from + i * stride + kLanes, count - kLanes);
  }
}

template <int Rows, class Sink>
ND_INLINE void multiply_rows(const Matrix& matrix, const float* bias, int row, const Vector* panel, int depth,
                             const Sink& sink) {
  Vector left[Rows], right[Rows];
#pragma GCC unroll 6
  for (int r = 0; r < Rows; ++r) left[r] = right[r] = splat<Vector>(bias ? bias[row + r] : 0.0F);
  const float* weights = matrix.values + row * matrix.row_step;
  for (int k = 0; k < depth; ++k, weights += matrix.column_step, panel += 2) {
    const Vector a = panel[0], b = panel[1];
#pragma GCC unroll 6
    for (int r = 0; r < Rows; ++r) {
      const float w = weights[r * matrix.row_step];
      left[r] += w * a;
      right[r] += w * b;
    }
  }
#pragma GCC unroll 6
  for (int r = 0; r < Rows; ++r) sink(row + r, left[r], right[r]);
}

// sink(row, left, right) for each row of matrix [rows][depth] · panel + bias.
template <class Sink>
ND_INLINE void multiply_panel(const Matrix& matrix, const float* bias, int rows, const Vector* panel,
                              int depth, const Sink& sink) {
  int row = 0;
  for (; row + 6 <= rows; row += 6) multiply_rows<6>(matrix, bias, row, panel, depth, sink);
  for (; row + 2 <= rows; row += 2) multiply_rows<2>(matrix, bias, row, panel, depth, sink);
  if (row < rows) multiply_rows<1>(matrix, bias, row, panel, depth, sink);
}

// put(offset, vector, live lanes) for each piece of the product.
template <class Put>
void multiply(Workers& workers, const Matrix& matrix, const float* bias, int rows, int depth, const float* in,
              int lanes, const Put& put) {
  const Size floats = Size{depth} * kPanel;
  float* scratch = workers.scratch(floats * workers.count());
  for_each(workers, pieces(lanes, kPanel), Size{rows} * depth * lanes / kLanes, false,
           [&](Size piece, int worker) {
             auto* panel = reinterpret_cast<Vector*>(scratch + floats * worker);
             const int lane = static_cast<int>(piece) * kPanel, count = lanes - lane;
             pack_panel(panel, in + lane, depth, lanes, count);
             multiply_panel(
                 matrix, bias, rows, panel,
                 depth, [&](int row, Vector left, Vector right) __attribute__((always_inline)) {
                   put(Size{row} * lanes + lane, left, count);
                   if (count > kLanes) put(Size{row} * lanes + lane + kLanes, right, count - kLanes);
                 });
           });
}

inline void launch(Workers& workers, const Linear& op) {
  multiply(workers, {op.weight, op.inputs, 1}, op.bias, op.outputs, op.inputs, op.in, op.lanes,
           [out = op.out, relu = op.relu](Size at, Vector v, int count) {
             store_some(out + at, relu ? greater(Vector{}, v) : v, count);
           });
}

inline void launch(Workers& workers, const LinearInputGrad& op) {
  multiply(workers, {op.weight, 1, op.inputs}, nullptr, op.inputs, op.outputs, op.grad_out, op.lanes,
           [out = op.grad_in](Size at, Vector v, int count) { accumulate_some(out + at, v, count); });
}

// Dot products along the lanes, for up to 3 outputs and 4 inputs. Rows past the end repeat the last.
inline void weight_grad_block(const LinearWeightGrad& op, int output, int input) {
  const float *grads[3], *ins[4];
  for (int r = 0; r < 3; ++r) grads[r] = op.grad_out + Size{lesser(output + r, op.outputs - 1)} * op.lanes;
  for (int c = 0; c < 4; ++c) ins[c] = op.in + Size{lesser(input + c, op.inputs - 1)} * op.lanes;
  Vector sums[12] = {};
  const auto add = [&](Size lane, int count) __attribute__((always_inline)) {
    const Vector g0 = load_some<Vector>(grads[0] + lane, count),
                 g1 = load_some<Vector>(grads[1] + lane, count),
                 g2 = load_some<Vector>(grads[2] + lane, count);
#pragma GCC unroll 4
    for (int c = 0; c < 4; ++c) {
      const Vector x = load_some<Vector>(ins[c] + lane, count);
      sums[c] += g0 * x;
      sums[4 + c] += g1 * x;
      sums[8 + c] += g2 * x;
    }
  };
  const Size whole = op.lanes - op.lanes % kLanes;
  if (whole < op.lanes) add(whole, op.lanes % kLanes);
  for (Size lane = 0; lane < whole; lane += kLanes) add(lane, kLanes);
#pragma GCC unroll 12
  for (int i = 0; i < 12; ++i)
    if (output + i / 4 < op.outputs && input + i % 4 < op.inputs)
      op.grad_weight[Size{output + i / 4} * op.inputs + input + i % 4] += sum_lanes(sums[i]);
}

inline void launch(Workers& workers, const LinearWeightGrad& op) {
  constexpr int kOutputs = 12;  // these rows of grad_out stay in cache while the inputs stream past
  const Size cycles = Size{op.outputs} * (op.inputs + 4) * op.lanes / kLanes;
  for_each(workers, pieces(op.outputs, kOutputs), cycles, false, [&](Size piece, int /*worker*/) {
    const int begin = static_cast<int>(piece) * kOutputs, end = lesser(begin + kOutputs, op.outputs);
    for (int input = 0; input < op.inputs; input += 4)
      for (int output = begin; output < end; output += 3) weight_grad_block(op, output, input);
    for (int output = begin; output < end; ++output) {
      Vector sum{};
      for (int lane = 0; lane < op.lanes; lane += kLanes)
        sum += load_some<Vector>(op.grad_out + Size{output} * op.lanes + lane, op.lanes - lane);
      op.grad_bias[output] += sum_lanes(sum);
    }
  });
}

}  // namespace ndprop::cpu::ND_ISA
