// Neighbouring threads take neighbouring images, so every load and store is coalesced.
#include "kernels/cuda/launch.cuh"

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

// A warp for a square of 2×2 input pixels in 32 images; y is the channel. The same 3×3 pooled outputs may
// cover all four. The channel's weights lie in shared memory inside a margin of zeros, so a window that
// misses a pixel needs no test.
constexpr int kPaddedSide = kWindow + 2, kPaddedTaps = kPaddedSide * kPaddedSide;

__global__ void __launch_bounds__(kThreads) conv_pool_input_grad_kernel(const ConvPoolGrad op) {
  const ConvPool& forward = op.forward;
  const int side = forward.side, pooled = forward.pooled(), channel = static_cast<int>(blockIdx.y);
  auto* padded = reinterpret_cast<float*>(shared_memory);
  for (int first = 0; first < forward.filters * kPaddedTaps; first += kThreads) {
    const int i = first + thread_in_block(), filter = i / kPaddedTaps;
    const unsigned ky = i % kPaddedTaps / kPaddedSide - 1, kx = i % kPaddedSide - 1;
    padded[i] = read_if(filter < forward.filters && ky < kWindow && kx < kWindow, forward.weight,
                        (filter * forward.channels + channel) * kTaps + ky * kWindow + kx);
  }
  __syncthreads();
  const int tiles = blocks_for(forward.columns, kWarp), warp = block_number() * kWarps + warp_in_block();
  const int square = warp / tiles, y = square / (side / 2), x = square % (side / 2),
            column = warp % tiles * kWarp + lane_in_warp();
  if (y >= side / 2 || column >= forward.columns) return;
  const Size columns = forward.columns;
  float sums[4] = {};
  for (int py = greater(0, y - 2); py <= lesser(y, pooled - 1); ++py) {
    for (int px = greater(0, x - 2); px <= lesser(x, pooled - 1); ++px) {
      const int corner = 2 * (py * side + px),
                first_tap = (2 * (y - py) + 1) * kPaddedSide + 2 * (x - px) + 1;
#pragma unroll 8
      for (int filter = 0; filter < forward.filters; ++filter) {
        const Size at = ((filter * pooled + py) * pooled + px) * columns + column;
        const int offset = static_cast<int>(forward.winner[at]) - corner;
        const float passed = op.grad_out[at], grad = offset >= 0 ? passed : 0;
        const float* weights = padded + filter * kPaddedTaps + first_tap -
                               (offset >= side ? offset - side + kPaddedSide : greater(offset, 0));
        ND_DEVICE_UNROLL
        for (int i = 0; i < 4; ++i) sums[i] += grad * weights[i / 2 * kPaddedSide + i % 2];
      }
    }
  }
  float* grads = op.grad_in + ((channel * side + 2 * y) * side + 2 * x) * columns + column;
  ND_DEVICE_UNROLL
  for (int i = 0; i < 4; ++i) sums[i] += grads[(i / 2 * side + i % 2) * columns];
  ND_DEVICE_UNROLL
  for (int i = 0; i < 4; ++i) grads[(i / 2 * side + i % 2) * columns] = sums[i];
}

// Where sum `i` of a filter and channel belongs. Only the first channel's counts for the bias.
__device__ void add_to_weight(const ConvPoolGrad& op, int pair, int i, float sum) {
  float* to = i < kTaps ? op.grad_weight + pair * kTaps + i : op.grad_bias + pair / op.forward.channels;
  if (i < kTaps || pair % op.forward.channels == 0) *to += sum;
}

// A block for each filter and channel; y cuts their outputs into pieces. Sums go from registers through
// shuffles and shared memory to the gradient or, with several pieces, to partial[piece][pair][kSums].
__global__ void __launch_bounds__(kThreads)
    conv_pool_weight_grad_kernel(const ConvPoolGrad op, float* partial) {
  __shared__ float of_warp[kWarps][kSums];
  const ConvPool& forward = op.forward;
  const int pair = block_number(), filter = pair / forward.channels, channel = pair % forward.channels;
  const int columns = forward.columns, pooled = forward.pooled(), outputs = pooled * pooled * columns;
  float sums[kSums] = {};
  for (Size first = Size{blockIdx.y} * kThreads; first < outputs; first += Size{gridDim.y} * kThreads) {
    const int i = static_cast<int>(lesser<Size>(first + thread_in_block(), outputs - 1));
    const int winner = static_cast<int>(forward.winner[Size{filter} * outputs + i]);
    const float grad =
        read_if(winner >= 0 && first + thread_in_block() < outputs, op.grad_out, Size{filter} * outputs + i);
    // Neighbouring images have other winners, so all the pool's pixels are read, which coalesces, and then
    // chosen.
    const int place = i / columns, corner = 2 * (place / pooled * forward.side + place % pooled);
    const bool is_lower = winner - corner >= forward.side, is_right = (winner & 1) != 0;
    const float* patch =
        forward.in + Size{channel * forward.side * forward.side + corner} * columns + i % columns;
    float pixels[kWindow + 1][kWindow];
    ND_DEVICE_UNROLL
    for (int y = 0; y <= kWindow; ++y, patch += Size{forward.side} * columns) {
      float row[kWindow + 1];
      ND_DEVICE_UNROLL
      for (int x = 0; x <= kWindow; ++x) row[x] = patch[x * columns];
      ND_DEVICE_UNROLL
      for (int x = 0; x < kWindow; ++x) pixels[y][x] = choose(is_right, row[x + 1], row[x]);
    }
    ND_DEVICE_UNROLL
    for (int tap = 0; tap < kTaps; ++tap)
      sums[tap] += grad * choose(is_lower, pixels[tap / kWindow + 1][tap % kWindow],
                                 pixels[tap / kWindow][tap % kWindow]);
    sums[kTaps] += grad;
  }
  float own = 0;
  ND_DEVICE_UNROLL
  for (int i = 0; i < kSums; ++i) {
    const float sum = WarpCrew{}.sum(sums[i]);
    own = lane_in_warp() == i ? sum : own;
  }
  if (lane_in_warp() < kSums) of_warp[warp_in_block()][lane_in_warp()] = own;
  __syncthreads();
  if (thread_in_block() >= kSums) return;
  float total = 0;
  for (const auto& sums_of_warp : of_warp) total += sums_of_warp[thread_in_block()];
  if (partial)
    partial[(blockIdx.y * gridDim.x + pair) * kSums + thread_in_block()] = total;
  else
    add_to_weight(op, pair, thread_in_block(), total);
}

struct AddConvPoolSums {
  ConvPoolGrad op;
  const float* partial;
  int pieces;

  ND_INLINE Range range() const { return {op.forward.filters * op.forward.channels, kSums, 1}; }
  __device__ void at(int pair, int i) const {
    float total = 0;
#pragma unroll 8
    for (int piece = 0; piece < pieces; ++piece) total += partial[(piece * range().rows + pair) * kSums + i];
    add_to_weight(op, pair, i, total);
  }
};

}  // namespace

void launch(Context& context, const ConvPool& op) {
  start(context, conv_pool_kernel,
        blocks_for(Size{op.filters} * op.pooled() * op.pooled() * op.columns, kThreads), kThreads, 0, op);
}

void launch(Context& context, const ConvPoolGrad& op) {
  constexpr int kMostBlocks = 432,
                kFewestOutputs = 8 * kThreads;  // of a piece, which must repay the second kernel
  const ConvPool& forward = op.forward;
  if (forward.columns == 0) return;
  if (op.grad_in) {
    const int warps = forward.side * forward.side / 4 * blocks_for(forward.columns, kWarp);
    start(context, conv_pool_input_grad_kernel, dim3(blocks_for(warps, kWarps), forward.channels), kThreads,
          sizeof(float) * kThreads * blocks_for(Size{forward.filters} * kPaddedTaps, kThreads), op);
  }
  const int pairs = forward.filters * forward.channels,
            outputs = forward.pooled() * forward.pooled() * forward.columns,
            pieces = greater(1, lesser(kMostBlocks / pairs, outputs / kFewestOutputs));
  float* partial = pieces > 1 ? context.scratch_for<float>(Size{pairs} * pieces * kSums) : nullptr;
  start(context, conv_pool_weight_grad_kernel, dim3(pairs, pieces), kThreads, 0, op, partial);
  if (partial) launch(context, AddConvPoolSums{op, partial, pieces});
}

}  // namespace ndprop::cuda
