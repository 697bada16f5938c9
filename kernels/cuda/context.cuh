#pragma once
// What the CUDA launchers share: the stream, the libraries' handles, and scratch memory.
#include <cublas_v2.h>
#include <cuda_runtime.h>
#include <cusparse.h>

#include "kernels/open.hpp"

namespace ndprop::cuda {

void check(cudaError_t status, const char* what);
void check(cublasStatus_t status, const char* what);
void check(cusparseStatus_t status, const char* what);

class Context {
 public:
  explicit Context(const CudaSettings& settings) : settings_(settings) {}
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context() { close(); }
  void open(int gpu);
  void close() noexcept;

  void* allocate(std::size_t bytes) const;
  void release(void* memory) const noexcept;
  // Valid until the next call. Outgrown memory is kept, since captured graphs may point into it.
  void* scratch(std::size_t bytes);
  template <class T>
  T* scratch_for(Size count) {
    return static_cast<T*>(scratch(sizeof(T) * count));
  }
  // These two start their library when first asked.
  cublasHandle_t blas();
  cusparseHandle_t sparse();

  cudaStream_t stream = nullptr;
  cudaEvent_t last_call = nullptr;    // the end of the latest work on a caller's other stream
  std::size_t most_shared_bytes = 0;  // for a block whose kernel opts in

 private:
  CudaSettings settings_;
  bool is_open_ = false;
  cublasHandle_t blas_ = nullptr;
  void* blas_workspace_ = nullptr;
  cusparseHandle_t sparse_ = nullptr;
  std::vector<void*> scratches_;  // the last is in use
  std::size_t scratch_bytes_ = 0;
};

}  // namespace ndprop::cuda
