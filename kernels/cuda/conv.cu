// The forward pass and the input's gradient are itemwise; only the weights' gradient needs a reduction.
#include "kernels/cuda/context.cuh"

namespace ndprop::cuda {
namespace {

// A warp a weight, and one more for each filter's bias. Its threads take neighbouring columns.
__global__ void sliding_weight_grad_kernel(const ConvWeightGrad op) {
  const Sliding& window = op.window;
  const int tap = static_cast<int>(blockIdx.x), filter = static_cast<int>(blockIdx.y);
  const bool is_bias = tap == window.taps();
  const int ky = tap / window.size % window.size, kx = tap % window.size;
  const Size first_row = Size{tap / (window.size * window.size)} * window.in.area();
  float sum = 0;
  for (int stop = 0; stop < window.out.area(); ++stop) {
    const int pixel = window.pixel_under(stop / window.out.width, stop % window.out.width, ky, kx);
    if (!is_bias && pixel == Sliding::kOutside) continue;
    const float* grads = op.grad_out + (Size{filter} * window.out.area() + stop) * window.columns;
    for (int column = static_cast<int>(threadIdx.x); column < window.columns; column += kWarp)
      sum += grads[column] * (is_bias ? 1.0F : op.in[(first_row + pixel) * window.columns + column]);
  }
  sum = warp_sum(sum);
  if (threadIdx.x == 0)
    (is_bias ? op.grad_bias[filter] : op.grad_weight[Size{filter} * window.taps() + tap]) += sum;
}

}  // namespace

void launch(Context& context, const ConvWeightGrad& op) {
  start(context, sliding_weight_grad_kernel, dim3(op.window.taps() + 1, op.window.out.channels), kWarp, 0,
        op);
}

}  // namespace ndprop::cuda
