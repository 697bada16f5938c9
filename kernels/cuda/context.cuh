#pragma once
// What the CUDA launchers share. Kernels are started with cudaLaunchKernelEx, not <<<>>>, so these
// files are also plain C++ that the tests' stand-in runtime can compile.
#include <cublas_v2.h>
#include <cuda_runtime.h>
#include <cusparse.h>

#include "kernels/open.hpp"

namespace ndprop::cuda {

extern __shared__ float shared_memory[];

inline constexpr int kWarp = 32, kThreads = 256;
inline constexpr std::size_t kSharedBytes = std::size_t{48} * 1024;  // what every GPU gives a block unasked

void check(cudaError_t status, const char* what);
void check(cublasStatus_t status, const char* what);
void check(cusparseStatus_t status, const char* what);

class Context {
 public:
  explicit Context(const CudaSettings& settings) : settings_(settings) {}
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context() { close(); }
  void open();
  void close() noexcept;

  void* allocate(std::size_t bytes) const;
  void release(void* memory) const noexcept;
  // Valid until the next call. Outgrown memory is kept, since captured graphs may point into it.
  void* scratch(std::size_t bytes);
  cusparseHandle_t sparse();

  cudaStream_t stream = nullptr;
  cublasHandle_t blas = nullptr;

 private:
  CudaSettings settings_;
  cusparseHandle_t sparse_ = nullptr;
  std::vector<void*> owned_;  // the last is the scratch
  std::size_t scratch_bytes_ = 0;
};

inline unsigned blocks_for(Size items, Size each) { return static_cast<unsigned>((items + each - 1) / each); }

template <class... Parameters, class... Arguments>
void start(const Context& context, void (*kernel)(Parameters...), dim3 grid, dim3 block,
           std::size_t shared_bytes, const Arguments&... arguments) {
  if (grid.x == 0 || grid.y == 0 || grid.z == 0) return;
  cudaLaunchConfig_t config{};
  config.gridDim = grid;
  config.blockDim = block;
  config.dynamicSmemBytes = shared_bytes;
  config.stream = context.stream;
  check(cudaLaunchKernelEx(&config, kernel, arguments...), "starting a kernel");
}

__device__ inline Size thread_number() { return Size{blockIdx.x} * blockDim.x + threadIdx.x; }

// In a fixed order, so repeatable. Every thread of the warp must call it.
__device__ inline float warp_sum(float value) {
  for (int distance = kWarp / 2; distance > 0; distance /= 2)
    value += __shfl_xor_sync(0xffffffffU, value, distance);
  return value;
}

// A thread an item, neighbours in neighbouring columns.
template <class T>
__global__ void __launch_bounds__(kThreads, 1) itemwise_kernel(const T op, const Range range) {
  const Size item = thread_number();
  if (item >= Size{range.rows} * range.columns) return;
  const int row = static_cast<int>(item / range.columns), column = static_cast<int>(item % range.columns);
  if constexpr (Vectorised<T>)
    op.template at<float>(row, column);
  else
    op.at(row, column);
}

template <Itemwise T>
void launch(Context& context, const T& op) {
  const Range range = op.range();
  start(context, itemwise_kernel<T>, blocks_for(Size{range.rows} * range.columns, kThreads), kThreads, 0, op,
        range);
}

void launch(Context& context, const Propagate& op);
void launch(Context& context, const PropagateGrad& op);
void launch(Context& context, const Weigh& op);
void launch(Context& context, const WeighGrad& op);
void launch(Context& context, const WeighLoss& op);
void launch(Context& context, const Decide& op);
void launch(Context& context, const DecideGrad& op);
void launch(Context& context, const Iterate& op);
void launch(Context& context, const ConvPool& op);
void launch(Context& context, const ConvPoolGrad& op);
void launch(Context& context, const ConvWeightGrad& op);
void launch(Context& context, const Linear& op);
void launch(Context& context, const LinearInputGrad& op);
void launch(Context& context, const LinearWeightGrad& op);
void launch(Context& context, const ArgMax& op);
void launch(Context& context, const SparseProduct& op);
// For a bias; its kernel is defined in one file only.
void launch_bias(Context& context, const BiasClamp& op);

}  // namespace ndprop::cuda
