// Neighbouring threads take neighbouring images, so every load and store is coalesced.
#include "kernels/cuda/context.cuh"

namespace ndprop::cuda {
namespace {

constexpr int kSums = kTaps + 1;  // a window's weights, and the bias

// A thread a pooled output: 36 pixels a channel make four windows.
__global__ void __launch_bounds__(kThreads) conv_pool_kernel(const ConvPool op) {
  const int pooled = op.pooled();
  const Size index = thread_number(), columns = op.columns;
  if (index >= Size{op.filters} * pooled * pooled * columns) return;
  const int place = static_cast<int>(index / columns), filter = place / (pooled * pooled);
  const int corner = 2 * (place / pooled % pooled * op.side + place % pooled);
  float sums[4] = {op.bias[filter], op.bias[filter], op.bias[filter], op.bias[filter]};
  for (int channel = 0; channel < op.channels; ++channel) {
    const float* in = op.in + (channel * op.side * op.side + corner) * columns + index % columns;
    const float* weights = op.weight + (filter * op.channels + channel) * kTaps;
    ND_DEVICE_UNROLL
    for (int y = 0; y <= kWindow; ++y) {
      ND_DEVICE_UNROLL
      for (int x = 0; x <= kWindow; ++x) {
        const float pixel = in[(y * op.side + x) * columns];
        ND_DEVICE_UNROLL
        for (int i = 0; i < 4; ++i) {
          const int ky = y - i / 2, kx = x - i % 2;
          if (ky >= 0 && ky < kWindow && kx >= 0 && kx < kWindow)
            sums[i] += weights[ky * kWindow + kx] * pixel;
        }
      }
    }
  }
  op.finish(index, 1, corner, sums[0], sums[1], sums[2], sums[3]);
}

// A thread an input pixel. It gathers from the at most 3×3 pooled outputs whose winner may cover it.
__global__ void __launch_bounds__(kThreads) conv_input_grad_kernel(const ConvPoolGrad op) {
  const ConvPool& forward = op.forward;
  const int side = forward.side, pooled = forward.pooled();
  const Size index = thread_number(), columns = forward.columns;
  if (index >= Size{forward.channels} * side * side * columns) return;
  const int place = static_cast<int>(index / columns), channel = place / (side * side),
            y = place / side % side, x = place % side;
  float sum = 0;
  for (int filter = 0; filter < forward.filters; ++filter) {
    const float* weights = forward.weight + (filter * forward.channels + channel) * kTaps;
    for (int py = greater(0, y / 2 - 2); py <= lesser(y / 2, pooled - 1); ++py) {
      for (int px = greater(0, x / 2 - 2); px <= lesser(x / 2, pooled - 1); ++px) {
        const Size at = ((filter * pooled + py) * pooled + px) * columns + index % columns;
        const int winner = static_cast<int>(forward.winner[at]), offset = winner - 2 * (py * side + px),
                  down = offset >= side ? 1 : 0;
        const int ky = y - 2 * py - down, kx = x - 2 * px - (offset - down * side);
        const bool covers = winner >= 0 && ky >= 0 && ky < kWindow && kx >= 0 && kx < kWindow;
        sum += weights[covers ? ky * kWindow + kx : 0] * (covers ? op.grad_out[at] : 0.0F);
      }
    }
  }
  op.grad_in[index] += sum;
}

// A block for each filter, channel and pooled row. Sums go from registers through shuffles and
// shared memory to partial[row][filter][channel][kSums].
__global__ void __launch_bounds__(kThreads) conv_weight_grad_kernel(const ConvPoolGrad op, float* partial) {
  const ConvPool& forward = op.forward;
  const int pooled = forward.pooled(), filter = static_cast<int>(blockIdx.x) / forward.channels,
            channel = static_cast<int>(blockIdx.x) % forward.channels;
  const Size columns = forward.columns, first = (filter * pooled + blockIdx.y) * pooled * columns;
  float sums[kSums] = {};
  for (Size i = threadIdx.x; i < pooled * columns; i += blockDim.x) {
    const int winner = static_cast<int>(forward.winner[first + i]);
    const float grad = winner >= 0 ? op.grad_out[first + i] : 0.0F;
    const float* window =
        forward.in + (channel * forward.side * forward.side + greater(winner, 0)) * columns + i % columns;
    ND_DEVICE_UNROLL
    for (int tap = 0; tap < kTaps; ++tap)
      sums[tap] += grad * window[(tap / kWindow * forward.side + tap % kWindow) * columns];
    sums[kTaps] += grad;
  }
  ND_DEVICE_UNROLL
  for (int i = 0; i < kSums; ++i) {
    const float sum = warp_sum(sums[i]);
    if (threadIdx.x % kWarp == 0) shared_memory[threadIdx.x / kWarp * kSums + i] = sum;
  }
  __syncthreads();
  if (threadIdx.x >= kSums) return;
  float total = 0;
  for (unsigned warp = 0; warp < blockDim.x / kWarp; ++warp)
    total += shared_memory[warp * kSums + threadIdx.x];
  partial[(blockIdx.y * gridDim.x + blockIdx.x) * kSums + threadIdx.x] = total;
}

struct ConvPartialSums {
  ConvPoolGrad op;
  const float* partial;

  ND_INLINE Range range() const { return {op.forward.filters * op.forward.channels, kSums, 1}; }
  ND_INLINE void at(int pair, int i) const {
    float total = 0;
    for (int row = 0; row < op.forward.pooled(); ++row)
      total += partial[(row * range().rows + pair) * kSums + i];
    if (i < kTaps)
      op.grad_weight[pair * kTaps + i] += total;
    else if (pair % op.forward.channels == 0)
      op.grad_bias[pair / op.forward.channels] += total;
  }
};

}  // namespace

void launch(Context& context, const ConvPool& op) {
  start(context, conv_pool_kernel,
        blocks_for(Size{op.filters} * op.pooled() * op.pooled() * op.columns, kThreads), kThreads, 0, op);
}

void launch(Context& context, const ConvPoolGrad& op) {
  constexpr int kReducers = 128;
  const ConvPool& forward = op.forward;
  if (forward.columns == 0) return;
  if (op.grad_in)
    start(context, conv_input_grad_kernel,
          blocks_for(Size{forward.channels} * forward.side * forward.side * forward.columns, kThreads),
          kThreads, 0, op);
  const dim3 grid(forward.filters * forward.channels, forward.pooled());
  auto* partial = static_cast<float*>(context.scratch(sizeof(float) * grid.x * grid.y * kSums));
  start(context, conv_weight_grad_kernel, grid, kReducers, sizeof(float) * kReducers / kWarp * kSums, op,
        partial);
  launch(context, ConvPartialSums{op, partial});
}

}  // namespace ndprop::cuda
