#pragma once
// Starting kernels, and the two kernels that serve all operations whose items are independent.
//
// Some releases of nvcc miscompile a branch that splits a warp inside another that does. So here a loop or a
// branch that holds another depends only on what is the same for the whole warp; the rest are selects, or
// guards round plain stores. The interpreter in tests/cuda/ptx fails a kernel that splits a warp three ways.
#include "kernels/cuda/context.cuh"

namespace ndprop::cuda {

extern __shared__ float4 shared_memory[];

inline constexpr int kWarp = 32, kThreads = 256, kWarps = kThreads / kWarp;
inline constexpr unsigned kWholeWarp = 0xffffffffU;
inline constexpr std::size_t kSharedBytes = std::size_t{48} * 1024;  // what every GPU gives a block unasked

ND_INLINE int blocks_for(Size items, Size each) { return static_cast<int>((items + each - 1) / each); }

template <class... Parameters, class... Arguments>
void start(const Context& context, void (*kernel)(Parameters...), dim3 grid, dim3 block,
           std::size_t shared_bytes, const Arguments&... arguments) {
  if (grid.x == 0 || grid.y == 0 || grid.z == 0) return;
  if (shared_bytes > kSharedBytes)
    check(cudaFuncSetAttribute(reinterpret_cast<const void*>(kernel),
                               cudaFuncAttributeMaxDynamicSharedMemorySize,
                               static_cast<int>(context.most_shared_bytes)),
          "asking for shared memory");
  cudaLaunchConfig_t config{};
  config.gridDim = grid;
  config.blockDim = block;
  config.dynamicSmemBytes = shared_bytes;
  config.stream = context.stream;
  check(cudaLaunchKernelEx(&config, kernel, arguments...), "starting a kernel");
}

__device__ inline int thread_in_block() { return static_cast<int>(threadIdx.x); }
__device__ inline int block_number() { return static_cast<int>(blockIdx.x); }
__device__ inline int lane_in_warp() { return static_cast<int>(threadIdx.x % kWarp); }
__device__ inline int warp_in_block() { return static_cast<int>(threadIdx.x / kWarp); }
__device__ inline Size thread_number() { return Size{blockIdx.x} * blockDim.x + threadIdx.x; }

// values[index] if wanted, else 0, with no branch. The array must not be empty.
template <class T, class Index>
__device__ T read_if(bool wanted, const T* values, Index index) {
  const T value = values[wanted ? index : 0];
  return wanted ? value : T{};
}

__device__ inline float dot_on(float sum, const float4& a, const float4& b) {
  return sum + a.x * b.x + a.y * b.y + a.z * b.z + a.w * b.w;
}

// A warp as a crew; see kernels/math/crew.hpp. Its sums have a fixed order, and so are repeatable.
struct WarpCrew {
  template <class Body>
  __device__ void each(int count, const Body& body) const {
    for (int first = 0; first < count; first += kWarp) {
      if (first + lane_in_warp() < count) body(first + lane_in_warp());
      __syncwarp();
    }
  }
  __device__ float sum(float value) const {
    for (int distance = kWarp / 2; distance > 0; distance /= 2)
      value += __shfl_xor_sync(kWholeWarp, value, distance);
    return value;
  }
  __device__ float least(float value) const {
    for (int distance = kWarp / 2; distance > 0; distance /= 2)
      value = lesser(value, __shfl_xor_sync(kWholeWarp, value, distance));
    return value;
  }
  __device__ bool leads() const { return lane_in_warp() == 0; }
};

// A thread an item, neighbours in neighbouring columns. A row has `pitch` threads.
template <class T>
__global__ void __launch_bounds__(kThreads, 1) itemwise_kernel(const T op, const Range range, int pitch) {
  const Size item = thread_number();
  const int row = static_cast<int>(item / pitch), column = static_cast<int>(item - Size{row} * pitch);
  if (row >= range.rows || column >= range.columns) return;
  if constexpr (Vectorised<T>)
    op.template at<float>(row, column);
  else
    op.at(row, column);
}

// A warp an item.
template <class T>
__global__ void __launch_bounds__(kThreads, 1) warpwise_kernel(const T op, const Range range) {
  const Size item = thread_number() / kWarp;
  if (item < Size{range.rows} * range.columns)
    op.by(WarpCrew{}, static_cast<int>(item / range.columns), static_cast<int>(item % range.columns));
}

// Little work goes in small blocks, which reach more of the GPU.
inline int block_size_for(Size threads) { return threads > Size{kThreads} * kThreads ? kThreads : 2 * kWarp; }

template <class T>
void launch_by_warps(Context& context, const T& op) {
  const Range range = op.range();
  const Size threads = Size{range.rows} * range.columns * kWarp;
  start(context, warpwise_kernel<T>, blocks_for(threads, block_size_for(threads)), block_size_for(threads), 0,
        op, range);
}

template <Itemwise T>
void launch(Context& context, const T& op) {
  if constexpr (Crewed<T>) {
    launch_by_warps(context, op);
  } else {
    // Where items are costly, a warp keeps to one row, as the bounds of their loops may depend on it.
    constexpr int kCheapItem = 4;
    const Range range = op.range();
    const int pitch = range.cost > kCheapItem ? blocks_for(range.columns, kWarp) * kWarp : range.columns;
    const Size threads = Size{range.rows} * pitch;
    start(context, itemwise_kernel<T>, blocks_for(threads, block_size_for(threads)), block_size_for(threads),
          0, op, range, pitch);
  }
}

void launch(Context& context, const Propagate& op);
void launch(Context& context, const PropagateGrad& op);
void launch(Context& context, const Weigh& op);
void launch(Context& context, const WeighGrad& op);
void launch(Context& context, const WeighLoss& op);
void launch(Context& context, const RunWorlds& op);
void launch(Context& context, const Decide& op);
void launch(Context& context, const DecideGrad& op);
void launch(Context& context, const Iterate& op);
void launch(Context& context, const RandomState& op);
void launch(Context& context, const ConvPool& op);
void launch(Context& context, const ConvPoolGrad& op);
void launch(Context& context, const Conv& op);
void launch(Context& context, const ConvInputGrad& op);
void launch(Context& context, const ConvWeightGrad& op);
void launch(Context& context, const Pool& op);
void launch(Context& context, const PoolGrad& op);
void launch(Context& context, const GroupNorm& op);
void launch(Context& context, const GroupNormGrad& op);
void launch(Context& context, const Linear& op);
void launch(Context& context, const LinearGrad& op);
void launch(Context& context, const Softmax& op);
void launch(Context& context, const SoftmaxGrad& op);
void launch(Context& context, const ArgMax& op);
void launch(Context& context, const SparseProduct& op);

}  // namespace ndprop::cuda
