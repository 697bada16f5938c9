// The interpreter must catch the faults that it is there to catch; and what only it can see of our device.
#include <cublas_v2.h>
#include <doctest/doctest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmath>
#include <csignal>
#include <numeric>
#include <thread>

#include "kernels/open.hpp"
#include "tests/cuda/experiments.hpp"
#include "tests/cuda/planted_faults.hpp"
#include "tests/cuda/ptx/streams.hpp"

namespace ndprop::test {
namespace {

struct Rig {
  Rig() {
    cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking);
    cudaMalloc(reinterpret_cast<void**>(&values), kCount * sizeof(float));
  }
  ~Rig() {
    cudaFree(values);
    cudaStreamDestroy(stream);
    cudaGetLastError();
  }
  std::vector<float> read() const {
    std::vector<float> host(kCount);
    REQUIRE(cudaMemcpy(host.data(), values, kCount * sizeof(float), cudaMemcpyDeviceToHost) == cudaSuccess);
    return host;
  }
  // What the work so far is refused for; "" if nothing.
  static std::string fault() {
    cudaDeviceSynchronize();
    const cudaError_t status = cudaGetLastError();
    return status == cudaSuccess ? "" : cudaGetErrorString(status);
  }
  static void expect_fault(const std::string& words) {
    const std::string found = fault();
    CHECK_MESSAGE(found.find(words) != std::string::npos, "'", words, "' is not in '", found, "'");
  }

  static constexpr int kCount = 64;
  cudaStream_t stream = nullptr;
  float* values = nullptr;
};

TEST_CASE_FIXTURE(Rig, "it catches a removed barrier, and blocks that write one word") {
  std::vector<float> expected(kCount);
  std::iota(expected.rbegin(), expected.rend(), 0.0F);
  planted::reverse(values, kCount, /*has_barrier=*/true);
  CHECK(read() == expected);
  planted::reverse(values, kCount, /*has_barrier=*/false);
  expect_fault("races");
  planted::write(values, 0, {.grid = 2});
  expect_fault("races");
}

TEST_CASE_FIXTURE(Rig, "it catches a split warp at a shuffle, at a barrier and at another split") {
  planted::half_shuffle(values);
  expect_fault("only part of a warp");
  planted::half_barrier(values);
  expect_fault("only part of a warp");
  planted::nested_split(values);
  expect_fault("split already");
}

TEST_CASE_FIXTURE(Rig, "it catches bad addresses, and an opcode that it does not know") {
  for (const int index : {-1, 0, kCount - 1, kCount}) {
    planted::write(values, index);
    CHECK((fault().find("out of range") != std::string::npos) == (index < 0 || index == kCount));
  }
  float on_host = 0;
  planted::write(&on_host, 0);
  expect_fault("not in device memory");
  planted::write(reinterpret_cast<float*>(reinterpret_cast<char*>(values) + 2), 0);
  expect_fault("misaligned");
  planted::unknown_opcode(values);
  expect_fault("unknown");
}

TEST_CASE_FIXTURE(Rig, "it catches a use after a free in stream order") {
  planted::write(values, 0, {.stream = stream});
  cudaFreeAsync(values, nullptr);
  cudaStreamSynchronize(nullptr);
  expect_fault("freed");
}

TEST_CASE_FIXTURE(Rig, "it catches a host read of device memory, which starts as NaN") {
  const pid_t child = fork();
  if (child == 0) {
    for (const int signal : {SIGSEGV, SIGBUS}) std::signal(signal, SIG_DFL);
    [[maybe_unused]] const float value = *static_cast<volatile float*>(values);
    _exit(0);
  }
  int status = 0;
  waitpid(child, &status, 0);
  CHECK(WIFSIGNALED(status));
  CHECK(std::isnan(read()[0]));
}

TEST_CASE_FIXTURE(Rig, "it catches a swapped cuBLAS dimension") {
  const float one = 1;
  cublasHandle_t blas = nullptr;
  cublasCreate(&blas);
  const auto multiply = [&](int m, int n) {
    return cublasSgemm(blas, CUBLAS_OP_N, CUBLAS_OP_N, m, n, 2, &one, values, 3, values + 10, 2, &one,
                       values + 30, 3);
  };
  CHECK(multiply(3, 5) == CUBLAS_STATUS_SUCCESS);
  CHECK(multiply(5, 3) == CUBLAS_STATUS_INVALID_VALUE);
  cublasDestroy(blas);
}

TEST_CASE_FIXTURE(Rig, "it enforces launch limits and the rules of capture") {
  for (const planted::Shape& shape : {planted::Shape{.threads = 1025},
                                      {.grid = {1, 65536}},
                                      {.grid = 0},
                                      {.shared_bytes = 48 * 1024 + 1}}) {
    planted::write(values, 0, shape);
    expect_fault("beyond a limit");
  }
  float on_host = 0;
  void* more = nullptr;
  const std::vector<std::function<cudaError_t()>> forbidden{
      [&] { return cudaMemcpyAsync(&on_host, values, sizeof on_host, cudaMemcpyDeviceToHost, stream); },
      [&] { return cudaMalloc(&more, 4); }, [&] { return cudaStreamSynchronize(stream); }};
  for (const auto& call : forbidden) {
    cudaGraph_t graph = nullptr;
    REQUIRE(cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal) == cudaSuccess);
    CHECK(call() == cudaErrorStreamCaptureUnsupported);
    CHECK(cudaStreamEndCapture(stream, &graph) == cudaErrorStreamCaptureInvalidated);
  }
}

TEST_CASE("all full steps of an epoch but the first are graphs, even if their batches differ in shape") {
  const std::vector<Experiment> all = experiments();
  ptx::graphs_launched() = 0;
  std::ranges::find(all, "exact", &Experiment::name)->run(*open_cuda(), 9, {.epochs = 2, .batch = 2}, {});
  CHECK(ptx::graphs_launched() == 2 * 3);
}

TEST_CASE("a device on GPU 1 starts no context on GPU 0, and leaves a caller's GPU current") {
  setenv("NDPROP_PTX_GPUS", "2", 1);
  ptx::gpus_with_contexts().clear();
  std::thread([] {
    Buffer<float>::zeros(*open_cuda({.gpu = 1}), 1);
    CHECK(ptx::gpus_with_contexts() == std::set{1});
    int current = 1;
    cudaSetDevice(0);
    open_cuda({.gpu = 1});
    cudaGetDevice(&current);
    CHECK(current == 0);
  }).join();
}

}  // namespace
}  // namespace ndprop::test
