// Dense layers. A small one is one kernel each way, since its time goes on launches. A large one goes to
// cuBLAS, which is column-major, and so sees each of our matrices transposed and computes Cᵀ = Bᵀ · Aᵀ.
#include <cmath>

#include "kernels/cuda/product.cuh"

namespace ndprop::cuda {
namespace {

using DenseTile = ProductTile<2>;
constexpr float kOne = 1, kZero = 0;

bool is_small(const Linear& op) {
  constexpr Size kMostProducts = Size{1} << 25;
  constexpr int kLongestSum = 1024;
  return Size{op.inputs} * op.outputs * op.columns <= kMostProducts &&
         greater(op.inputs, op.columns) <= kLongestSum;
}

ND_INLINE int dense_tiles(int rows, int columns) {
  return blocks_for(rows, DenseTile::kRows) * blocks_for(columns, kWarp);
}

__device__ DenseTile dense_tile(int index, int columns, int depth) {
  const int across = blocks_for(columns, kWarp);
  return {index / across * DenseTile::kRows, index % across * kWarp, 0, depth};
}

// Of a matrix [rows][columns], or 0.
__device__ float entry(bool live, const float* matrix, int row, int rows, int column, int columns) {
  return read_if(live && row < rows && column < columns, matrix, row * columns + column);
}

__global__ void __launch_bounds__(kThreads) linear_kernel(const Linear op) {
  dense_tile(block_number(), op.columns, op.inputs)
      .multiply<Along::depth, Along::edge>(
          [&](int output, int k, bool live) {
            return entry(live, op.weight, output, op.outputs, k, op.inputs);
          },
          [&](int column, int k, bool live) { return entry(live, op.in, k, op.inputs, column, op.columns); },
          [&](int output, int column, float sum) {
            sum += read_if(output < op.outputs, op.bias, output);
            if (output < op.outputs && column < op.columns)
              op.out[output * op.columns + column] = op.relu ? greater(0.0F, sum) : sum;
          });
}

// The first blocks find the weights' gradient, with the bias as the weight of one more input that is 1.
// The others find the input's.
__global__ void __launch_bounds__(kThreads, 1) linear_grad_kernel(const LinearGrad op, int weight_tiles) {
  const Linear& layer = op.forward;
  const auto grad = [&](int output, int column, bool live) {
    const float value = entry(live, op.grad_out, output, layer.outputs, column, layer.columns);
    const float out = entry(live, layer.out, output, layer.outputs, column, layer.columns);
    return layer.relu && !(out > 0) ? 0 : value;
  };
  if (block_number() < weight_tiles) {
    dense_tile(block_number(), layer.inputs + 1, layer.columns)
        .multiply<Along::depth, Along::depth>(
            grad,
            [&](int input, int column, bool live) {
              return entry(live, layer.in, input, layer.inputs, column, layer.columns) +
                     (input == layer.inputs ? 1.0F : 0.0F);
            },
            [&](int output, int input, float sum) {
              float* to = input == layer.inputs ? op.grad_bias + output
                                                : op.grad_weight + output * layer.inputs + input;
              if (output < layer.outputs && input <= layer.inputs) *to += sum;
            });
    return;
  }
  dense_tile(block_number() - weight_tiles, layer.columns, layer.outputs)
      .multiply<Along::edge, Along::edge>(
          [&](int input, int output, bool live) {
            return entry(live, layer.weight, output, layer.outputs, input, layer.inputs);
          },
          [&](int column, int output, bool live) { return grad(output, column, live); },
          [&](int input, int column, float sum) {
            if (input < layer.inputs && column < layer.columns)
              op.grad_in[input * layer.columns + column] += sum;
          });
}

}  // namespace

void launch(Context& context, const Linear& op) {
  if (op.columns == 0) return;
  if (is_small(op))
    return start(context, linear_kernel, dense_tiles(op.outputs, op.columns), kThreads, DenseTile::kBytes,
                 op);
  check(cublasSgemm(context.blas(), CUBLAS_OP_N, CUBLAS_OP_N, op.columns, op.outputs, op.inputs, &kOne, op.in,
                    op.columns, op.weight, op.inputs, &kZero, op.out, op.columns),
        "applying a layer");
  launch(context, BiasClamp{op.outputs, op.columns, op.bias, op.relu ? 0 : -INFINITY, INFINITY, op.out});
}

void launch(Context& context, const LinearGrad& op) {
  const Linear& layer = op.forward;
  const int inputs = layer.inputs, outputs = layer.outputs, columns = layer.columns;
  if (columns == 0) return;
  if (is_small(layer)) {
    const int weight_tiles = dense_tiles(outputs, inputs + 1),
              input_tiles = op.grad_in ? dense_tiles(inputs, columns) : 0;
    return start(context, linear_grad_kernel, weight_tiles + input_tiles, kThreads, DenseTile::kBytes, op,
                 weight_tiles);
  }
  if (layer.relu) launch(context, ReluGrad{outputs * columns, layer.out, op.grad_out});
  launch(context, SumColumns{outputs, columns, op.grad_out, op.grad_bias});
  check(cublasSgemm(context.blas(), CUBLAS_OP_T, CUBLAS_OP_N, inputs, outputs, columns, &kOne, layer.in,
                    columns, op.grad_out, columns, &kOne, op.grad_weight, inputs),
        "finding a layer's weight gradient");
  if (op.grad_in)
    check(cublasSgemm(context.blas(), CUBLAS_OP_N, CUBLAS_OP_T, columns, inputs, outputs, &kOne, op.grad_out,
                      columns, layer.weight, inputs, &kOne, op.grad_in, columns),
          "finding a layer's input gradient");
}

}  // namespace ndprop::cuda
