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

void Context::open() {
  if (settings_.borrow_stream)
    stream = static_cast<cudaStream_t>(settings_.stream);
  else
    check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "making a stream");
  // With a workspace of ours cuBLAS allocates nothing in a capture. Setting the stream would drop it.
  constexpr std::size_t kWorkspace = std::size_t{32} << 20;
  check(cublasCreate(&blas), "starting");
  check(cublasSetStream(blas, stream), "taking the stream");
  owned_.push_back(allocate(kWorkspace));
  check(cublasSetWorkspace(blas, owned_.back(), kWorkspace), "taking its workspace");
}

// Statuses are dropped here and in release(): nobody is left to tell.
void Context::close() noexcept {
  if (blas) cudaStreamSynchronize(stream);
  if (sparse_) cusparseDestroy(std::exchange(sparse_, nullptr));
  if (blas) cublasDestroy(std::exchange(blas, nullptr));
  for (void* memory : owned_) release(memory);
  owned_.clear();
  if (stream && !settings_.borrow_stream) cudaStreamDestroy(std::exchange(stream, nullptr));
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

void Context::release(void* memory) const noexcept {
  if (settings_.release)
    settings_.release(memory, settings_.user);
  else
    cudaFree(memory);
}

void* Context::scratch(std::size_t bytes) {
  if (bytes > scratch_bytes_ || scratch_bytes_ == 0) {
    const std::size_t larger = std::max({bytes, 2 * scratch_bytes_, std::size_t{1} << 20});
    owned_.reserve(owned_.size() + 1);
    owned_.push_back(allocate(larger));
    scratch_bytes_ = larger;
  }
  return owned_.back();
}

cusparseHandle_t Context::sparse() {
  if (sparse_) return sparse_;
  check(cusparseCreate(&sparse_), "starting");
  check(cusparseSetStream(sparse_, stream), "taking the stream");
  return sparse_;
}

}  // namespace ndprop::cuda
