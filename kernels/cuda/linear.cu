// cuBLAS is column-major, so it sees each of our matrices transposed and computes Cᵀ = Bᵀ · Aᵀ.
#include <cmath>

#include "kernels/cuda/context.cuh"

namespace ndprop::cuda {
namespace {

constexpr float kOne = 1, kZero = 0;

// A warp a row.
__global__ void bias_grad_kernel(const LinearWeightGrad op) {
  const float* row = op.grad_out + Size{blockIdx.x} * op.columns;
  float sum = 0;
  for (int column = static_cast<int>(threadIdx.x); column < op.columns; column += kWarp) sum += row[column];
  sum = warp_sum(sum);
  if (threadIdx.x == 0) op.grad_bias[blockIdx.x] += sum;
}

}  // namespace

void launch(Context& context, const Linear& op) {
  if (op.columns == 0) return;
  check(cublasSgemm(context.blas, CUBLAS_OP_N, CUBLAS_OP_N, op.columns, op.outputs, op.inputs, &kOne, op.in,
                    op.columns, op.weight, op.inputs, &kZero, op.out, op.columns),
        "applying a layer");
  launch_bias(context, {op.outputs, op.columns, op.bias, op.relu ? 0 : -INFINITY, INFINITY, op.out});
}

void launch(Context& context, const LinearInputGrad& op) {
  if (op.columns == 0) return;
  check(cublasSgemm(context.blas, CUBLAS_OP_N, CUBLAS_OP_T, op.columns, op.inputs, op.outputs, &kOne,
                    op.grad_out, op.columns, op.weight, op.inputs, &kOne, op.grad_in, op.columns),
        "finding a layer's input gradient");
}

void launch(Context& context, const LinearWeightGrad& op) {
  if (op.columns == 0) return;
  check(cublasSgemm(context.blas, CUBLAS_OP_T, CUBLAS_OP_N, op.inputs, op.outputs, op.columns, &kOne, op.in,
                    op.columns, op.grad_out, op.columns, &kOne, op.grad_weight, op.inputs),
        "finding a layer's weight gradient");
  start(context, bias_grad_kernel, op.outputs, kWarp, 0, op);
}

}  // namespace ndprop::cuda
