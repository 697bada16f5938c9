#pragma once
// Matrix products, tiled in registers.
#include "kernels/cpu/transpose.hpp"

namespace ndprop::cpu::ND_ISA {

inline constexpr int kPanel = 2 * kVectorWidth;  // columns in a panel: [row][2] vectors, contiguous

struct Matrix {
  const float* values;
  Size row_step, column_step;

  ND_INLINE Matrix from_row(Size row) const { return {values + row * row_step, row_step, column_step}; }
};

// sums += the first rows of matrix · panel [depth][Width].
// Twelve sums leave four of AVX2's registers. So the shorter side of the tile is held, and the longer
// passes through the one register that is left; the other way round, a sum would be spilled at every step.
template <int Rows, int Width>
ND_INLINE void multiply_add(Vector (&sums)[Rows][Width], const Matrix& matrix, const Vector* panel,
                            int depth) {
  const float* weights = matrix.values;
#pragma GCC unroll 2
  for (int k = 0; k < depth; ++k, weights += matrix.column_step, panel += Width) {
#pragma GCC unroll 16
    for (int n = 0; n < Rows * Width; ++n) {
      const int r = Rows < Width ? n % Rows : n / Width, i = Rows < Width ? n / Rows : n % Width;
      sums[r][i] += weights[r * matrix.row_step] * panel[i];
    }
  }
}

template <int Rows, int Width, class Sink>
ND_INLINE void multiply_rows(const Matrix& matrix, const float* bias, int row, const Vector* panel, int depth,
                             const Sink& sink) {
  Vector sums[Rows][Width];
#pragma GCC unroll 16
  for (int i = 0; i < Rows * Width; ++i)
    sums[i / Width][i % Width] = splat<Vector>(bias ? bias[row + i / Width] : 0.0F);
  multiply_add(sums, matrix.from_row(row), panel, depth);
#pragma GCC unroll 16
  for (int i = 0; i < Rows * Width; ++i) sink(row + i / Width, i % Width, sums[i / Width][i % Width]);
}

// sink(row, index in the panel's width, vector) for rows [row, end) of matrix · panel + bias.
template <int Width, class Sink>
ND_INLINE void multiply_panel(const Matrix& matrix, const float* bias, int row, int end, const Vector* panel,
                              int depth, const Sink& sink) {
  // Twelve sums fit in the registers of every instruction set, and sixteen in AVX-512's.
  constexpr int kRows = Width == 1 || kVectorWidth == 16 ? 8 : 12 / Width;
  for (; row + kRows <= end; row += kRows) multiply_rows<kRows, Width>(matrix, bias, row, panel, depth, sink);
  for (; row + 4 <= end; row += 4) multiply_rows<4, Width>(matrix, bias, row, panel, depth, sink);
  for (; row + 2 <= end; row += 2) multiply_rows<2, Width>(matrix, bias, row, panel, depth, sink);
  if (row < end) multiply_rows<1, Width>(matrix, bias, row, panel, depth, sink);
}

// A panel [column][2] from the first `rows` of from [row][stride], for a product along the columns.
// Columns are rounded up to whole vectors.
inline void pack_transposed(Vector* panel, const float* from, Size stride, int rows, int columns) {
  for (int half = 0; half < 2; ++half, from += kVectorWidth * stride, rows -= kVectorWidth) {
    for (int column = 0; column < columns; column += kVectorWidth) {
      const auto put = [&](int j, Vector turned)
                           ND_INLINE_LAMBDA { panel[2 * (column + j) + half] = turned; };
      if (rows >= kVectorWidth && column + kVectorWidth <= columns)
        transpose<Vector>([&](int i) ND_INLINE_LAMBDA { return load<Vector>(from + i * stride + column); },
                          put);
      else
        transpose<Vector>(
            [&](int i) ND_INLINE_LAMBDA {
              return i < rows ? load_some<Vector>(from + i * stride + column, columns - column) : Vector{};
            },
            put);
    }
  }
}

// put(offset, vector, live columns) for each piece of the product.
template <class Put>
void multiply(Workers& workers, const Matrix& matrix, const float* bias, int rows, int depth, const float* in,
              int columns, const Put& put) {
  const Size floats = Size{depth} * kPanel;
  float* scratch = workers.scratch(floats * workers.count());
  for_each(workers, pieces(columns, kPanel), Size{rows} * depth * columns / kVectorWidth, false,
           [&](Size piece, int worker) {
             auto* panel = reinterpret_cast<Vector*>(scratch + floats * worker);
             const int column = static_cast<int>(piece) * kPanel, count = columns - column;
             const int width = count > kVectorWidth ? 2 : 1;
             for (Size k = 0; k < depth; ++k) {
               const float* from = in + k * columns + column;
               __builtin_prefetch(from + kPanel);
               panel[width * k] = load_some<Vector>(from, count);
               if (width == 2)
                 panel[2 * k + 1] = load_some<Vector>(from + kVectorWidth, count - kVectorWidth);
             }
             const auto sink = [&](int row, int i, Vector v) ND_INLINE_LAMBDA {
               put(Size{row} * columns + column + i * kVectorWidth, v, count - i * kVectorWidth);
             };
             if (width == 2)
               multiply_panel<2>(matrix, bias, 0, rows, panel, depth, sink);
             else
               multiply_panel<1>(matrix, bias, 0, rows, panel, depth, sink);
           });
}

inline void launch(Workers& workers, const Linear& op) {
  multiply(workers, {op.weight, op.inputs, 1}, op.bias, op.outputs, op.inputs, op.in, op.columns,
           [out = op.out, relu = op.relu](Size at, Vector v, int count) {
             store_some(out + at, relu ? greater(Vector{}, v) : v, count);
           });
}

// grad_weight += grad_out · inᵀ, and grad_bias += the sum of grad_out over columns.
struct LinearWeightGrad {
  int inputs, outputs, columns;
  const float *in, *grad_out;
  float *grad_weight, *grad_bias;  // the second may be null
};

// The gradient of outputs [begin, end) and a panel of inputs.
inline void weight_grad_block(const LinearWeightGrad op, int begin, int end, int input) {
  constexpr int kDepth = 128;
  Vector panel[2 * kDepth];
  const int count = op.inputs - input;
  for (int column = 0; column < op.columns; column += kDepth) {
    const int depth = lesser(kDepth, op.columns - column);
    pack_transposed(panel, op.in + Size{input} * op.columns + column, op.columns, count, depth);
    multiply_panel<2>({op.grad_out + column, op.columns, 1}, nullptr, begin, end, panel, depth,
                      [&](int row, int i, Vector v) ND_INLINE_LAMBDA {
                        accumulate_some(op.grad_weight + Size{row} * op.inputs + input + i * kVectorWidth, v,
                                        count - i * kVectorWidth);
                      });
  }
  for (int output = begin; output < end && input == 0 && op.grad_bias; ++output) {
    Vector sum{};
    for (int column = 0; column < op.columns; column += kVectorWidth)
      sum += load_some<Vector>(op.grad_out + Size{output} * op.columns + column, op.columns - column);
    op.grad_bias[output] += sum_elements(sum);
  }
}

inline void launch(Workers& workers, const LinearWeightGrad& op) {
  constexpr int kOutputs = 132;
  const Size panels = pieces(op.inputs, kPanel),
             cycles = Size{op.outputs} * op.inputs * op.columns / kVectorWidth;
  for_each(workers, pieces(op.outputs, kOutputs) * panels, cycles, false, [&](Size piece, int /*worker*/) {
    const int begin = static_cast<int>(piece / panels) * kOutputs;
    weight_grad_block(op, begin, lesser(begin + kOutputs, op.outputs),
                      static_cast<int>(piece % panels) * kPanel);
  });
}

inline void launch(Workers& workers, const LinearGrad& op) {
  const Linear& layer = op.forward;
  if (layer.relu) launch(workers, ReluGrad{layer.outputs * layer.columns, layer.out, op.grad_out});
  launch(workers, LinearWeightGrad{layer.inputs, layer.outputs, layer.columns, layer.in, op.grad_out,
                                   op.grad_weight, op.grad_bias});
  if (!op.grad_in) return;
  multiply(workers, {layer.weight, 1, layer.inputs}, nullptr, layer.inputs, layer.outputs, op.grad_out,
           layer.columns,
           [out = op.grad_in](Size at, Vector v, int count) { accumulate_some(out + at, v, count); });
}

}  // namespace ndprop::cpu::ND_ISA
