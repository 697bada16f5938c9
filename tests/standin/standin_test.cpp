// The stand-in must catch the faults that it is there to catch.
#include <doctest/doctest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <functional>
#include <numeric>

#include "kernels/cuda/context.cuh"

extern "C" ndprop::Device* ndprop_open_cuda(const ndprop::CudaSettings* settings);

namespace ndprop::test {

std::unique_ptr<Device> open_tested_device(const CudaSettings& settings) {
  return std::unique_ptr<Device>(ndprop_open_cuda(&settings));
}

namespace {

struct Rig {
  Rig() {
    context.open();
    values = static_cast<float*>(context.allocate(kCount * sizeof(float)));
  }
  ~Rig() { context.release(values); }
  std::vector<float> read() const {
    std::vector<float> host(kCount);
    cuda::check(
        cudaMemcpyAsync(host.data(), values, kCount * sizeof(float), cudaMemcpyDeviceToHost, context.stream),
        "reading");
    return host;
  }

  static constexpr int kCount = 64;
  cuda::Context context{{}};
  float* values;
};

// Whether the work throws or dies, tried in a child process.
bool is_caught(const std::function<void()>& work) {
  const pid_t child = fork();
  if (child == 0) {
    close(STDERR_FILENO);
    for (const int signal : {SIGSEGV, SIGABRT}) std::signal(signal, SIG_DFL);
    try {
      work();
    } catch (const Error&) {
      _exit(1);
    }
    _exit(0);
  }
  int status = 0;
  waitpid(child, &status, 0);
  return status != 0;
}

__global__ void reverse_kernel(float* out, bool barrier) {
  cuda::shared_memory[threadIdx.x] = static_cast<float>(threadIdx.x);
  if (barrier) __syncthreads();
  out[threadIdx.x] = cuda::shared_memory[blockDim.x - 1 - threadIdx.x];
}

__global__ void write_kernel(float* out, int index) { out[index] = 1; }

__global__ void half_shuffle_kernel() {
  if (threadIdx.x < 16) cuda::warp_sum(1);
}

TEST_CASE_FIXTURE(Rig, "the stand-in catches a removed barrier") {
  std::vector<float> expected(kCount);
  std::iota(expected.rbegin(), expected.rend(), 0.0F);
  for (const bool barrier : {true, false}) {
    cuda::start(context, reverse_kernel, 1, kCount, kCount * sizeof(float), values, barrier);
    CHECK((read() == expected) == barrier);
  }
  CHECK(is_caught([&] { cuda::start(context, half_shuffle_kernel, 1, 32, 0); }));
}

TEST_CASE_FIXTURE(Rig, "the stand-in catches a write out of range") {
  for (const int index : {-1, 0, kCount - 1, kCount})
    CHECK(is_caught([&] { cuda::start(context, write_kernel, 1, 1, 0, values, index); }) ==
          (index < 0 || index == kCount));
}

TEST_CASE_FIXTURE(Rig, "the stand-in catches a host read of device memory, which starts as NaN") {
  CHECK(is_caught([&] { [[maybe_unused]] const float value = *static_cast<volatile float*>(values); }));
  CHECK(std::isnan(read()[0]));
}

TEST_CASE_FIXTURE(Rig, "the stand-in catches a swapped cuBLAS dimension") {
  const float one = 1;
  const auto multiply = [&](int m, int n) {
    return cublasSgemm(context.blas, CUBLAS_OP_N, CUBLAS_OP_N, m, n, 2, &one, values, 3, values + 10, 2, &one,
                       values + 30, 3);
  };
  CHECK(multiply(3, 5) == CUBLAS_STATUS_SUCCESS);
  CHECK(multiply(5, 3) == CUBLAS_STATUS_INVALID_VALUE);
}

TEST_CASE_FIXTURE(Rig, "the stand-in enforces launch limits and the rules of capture") {
  CHECK_THROWS(cuda::start(context, write_kernel, 1, 1025, 0, values, 0));
  CHECK_THROWS(cuda::start(context, write_kernel, dim3(1, 65536), 1, 0, values, 0));
  CHECK_THROWS(cuda::start(context, write_kernel, 1, 1, cuda::kSharedBytes + 1, values, 0));
  const std::vector<std::function<void()>> forbidden{
      [&] { read(); }, [&] { context.allocate(4); },
      [&] { cuda::check(cudaStreamSynchronize(context.stream), "waiting"); }};
  for (const auto& call : forbidden) {
    cudaGraph_t graph = nullptr;
    REQUIRE(cudaStreamBeginCapture(context.stream, cudaStreamCaptureModeThreadLocal) == cudaSuccess);
    CHECK_THROWS(call());
    CHECK(cudaStreamEndCapture(context.stream, &graph) == cudaErrorStreamCaptureInvalidated);
  }
}

}  // namespace
}  // namespace ndprop::test
