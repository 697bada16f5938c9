#include <algorithm>

#include "kernels/cuda/context.cuh"

namespace ndprop::cuda {
namespace {

[[noreturn]] void failed(const char* library, const char* what, const char* cause, bool memory) {
  throw Error(concat(library, " failed while ", what, ": ", cause),
              memory ? Error::Kind::memory : Error::Kind::device);
}

}  // namespace

void check(cudaError_t status, const char* what) {
  if (status != cudaSuccess)
    failed("CUDA", what, cudaGetErrorString(status), status == cudaErrorMemoryAllocation);
}
void check(cublasStatus_t status, const char* what) {
  if (status != CUBLAS_STATUS_SUCCESS)
    failed("cuBLAS", what, cublasGetStatusString(status), status == CUBLAS_STATUS_ALLOC_FAILED);
}
void check(cusparseStatus_t status, const char* what) {
  if (status != CUSPARSE_STATUS_SUCCESS)
    failed("cuSPARSE", what, cusparseGetErrorString(status), status == CUSPARSE_STATUS_ALLOC_FAILED);
}

void Context::open(int gpu) {
  int bytes = 0;
  check(cudaDeviceGetAttribute(&bytes, cudaDevAttrMaxSharedMemoryPerBlockOptin, gpu), "describing the GPU");
  most_shared_bytes = bytes;
  if (settings_.borrow_stream)
    stream = static_cast<cudaStream_t>(settings_.stream);
  else
    check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "making a stream");
  is_open_ = true;
}

// Statuses are dropped here and in release(): nobody is left to tell.
void Context::close() noexcept {
  if (!std::exchange(is_open_, false)) return;
  cudaStreamSynchronize(stream);
  if (sparse_) cusparseDestroy(sparse_);
  if (blas_) cublasDestroy(blas_);
  if (blas_workspace_) release(blas_workspace_);
  for (void* memory : scratches_) release(memory);
  if (last_call) cudaEventDestroy(last_call);
  if (!settings_.borrow_stream) cudaStreamDestroy(stream);
}

void* Context::allocate(std::size_t bytes) const {
  bytes = std::max<std::size_t>(bytes, 1);
  void* memory = nullptr;
  if (settings_.allocate)
    memory = settings_.allocate(bytes, settings_.user);
  else if (const cudaError_t status = cudaMalloc(&memory, bytes); status != cudaErrorMemoryAllocation)
    check(status, "allocating");
  else
    cudaGetLastError();  // reported below; the caller's next check should not see it
  if (!memory)
    throw Error(concat("out of GPU memory: cannot allocate ", bytes, " bytes"), Error::Kind::memory);
  return memory;
}

// Queued kernels may still use the memory. cudaFree waits for them; a caller's pool would not.
void Context::release(void* memory) const noexcept {
  if (settings_.release) {
    cudaStreamSynchronize(stream);
    if (last_call) cudaEventSynchronize(last_call);
    settings_.release(memory, settings_.user);
  } else {
    cudaFree(memory);
  }
}

void* Context::scratch(std::size_t bytes) {
  if (bytes > scratch_bytes_ || scratch_bytes_ == 0) {
    const std::size_t larger = std::max({bytes, 2 * scratch_bytes_, std::size_t{1} << 20});
    scratches_.reserve(scratches_.size() + 1);
    scratches_.push_back(allocate(larger));
    scratch_bytes_ = larger;
  }
  return scratches_.back();
}

// With a workspace of ours cuBLAS allocates nothing in a capture. Setting the stream would drop it.
cublasHandle_t Context::blas() {
  constexpr std::size_t kWorkspace = std::size_t{32} << 20;
  if (blas_) return blas_;
  if (!blas_workspace_) blas_workspace_ = allocate(kWorkspace);
  check(cublasCreate(&blas_), "starting");
  check(cublasSetStream(blas_, stream), "taking the stream");
  check(cublasSetWorkspace(blas_, blas_workspace_, kWorkspace), "taking its workspace");
  return blas_;
}

cusparseHandle_t Context::sparse() {
  if (sparse_) return sparse_;
  check(cusparseCreate(&sparse_), "starting");
  check(cusparseSetStream(sparse_, stream), "taking the stream");
  return sparse_;
}

}  // namespace ndprop::cuda
