// What a CUDA device must do. It runs on a GPU where there is one, and always under the PTX interpreter.
#include <cuda_runtime_api.h>
#include <doctest/doctest.h>

#include "engine/check/cases.hpp"
#include "kernels/cpu/device.hpp"
#include "kernels/open.hpp"
#include "tests/cuda/experiments.hpp"

namespace ndprop::test {
namespace {

TEST_CASE("every operation matches the CPU") {
  const auto device = open_cuda(), reference = cpu::open(1);
  for (const Case& item : all_cases()) {
    INFO(item.name);
    std::string problem;
    CHECK_NOTHROW(problem = check_case(item, *device, *reference));
    CHECK(problem == "");
  }
}

// Of each example of each step. On a GPU the first step is direct, three are replayed, and the last is short.
std::vector<float> losses_on(Device& device, const Experiment& experiment) {
  constexpr int kBatch = 3, kExamples = 4 * kBatch + 1;
  std::vector<float> losses;
  const auto around_step = [&](std::size_t /*step*/, float* sums, const std::function<void()>& run) {
    device.zero(sums, kBatch * sizeof(float));
    run();
    std::ranges::copy(download(device, sums, kBatch), std::back_inserter(losses));
  };
  experiment.run(device, kExamples, {.epochs = 1, .batch = kBatch, .rate = 3e-3F, .one_cycle = true},
                 {.around_step = around_step});
  return losses;
}

TEST_CASE("five steps of each experiment give the CPU's losses") {
  for (const Experiment& experiment : experiments()) {
    INFO(experiment.name);
    const std::vector<float> expected = losses_on(*cpu::open(1), experiment);
    REQUIRE(expected.size() == 15);
    CHECK(first_difference(losses_on(*open_cuda(), experiment), expected, 1e-3) == "");
  }
}

TEST_CASE("a caller's allocator gets memory back only when the stream is done with it") {
  constexpr int kCount = 1 << 12;
  // As a pool would, it hands the memory to somebody on another stream.
  const auto reuse = [](void* memory, void* other_stream) {
    auto* stream = static_cast<cudaStream_t>(other_stream);
    CHECK(cudaMemsetAsync(memory, 0, sizeof(float), stream) == cudaSuccess);
    CHECK(cudaStreamSynchronize(stream) == cudaSuccess);
    CHECK(cudaFree(memory) == cudaSuccess);
  };
  const auto allocate = [](std::size_t bytes, void* /*user*/) {
    void* memory = nullptr;
    return cudaMalloc(&memory, bytes) == cudaSuccess ? memory : nullptr;
  };
  cudaStream_t other = nullptr;
  REQUIRE(cudaStreamCreateWithFlags(&other, cudaStreamNonBlocking) == cudaSuccess);
  {
    const auto device = open_cuda({.allocate = allocate, .release = reuse, .user = other});
    const Buffer<float> out(*device, kCount);
    {
      const Buffer<float> in(*device, std::vector<float>(kCount, 2));
      device->run(Relu{kCount, in.data(), out.data()});
    }
    CHECK(out.read()[0] == 2);
  }
  cudaStreamDestroy(other);
}

TEST_CASE("events time the work between them") {
  const auto device = open_cuda();
  Buffer<float> values(*device, std::vector<float>(1 << 20, 1.0F));
  CHECK(device->time([&] { values.clear(); }) > 0);
  CHECK(values.read().back() == 0);
}

TEST_CASE("running out of device memory names the size") {
  CHECK_THROWS_WITH(open_cuda()->allocate(std::size_t{1} << 50),
                    "out of GPU memory: cannot allocate 1125899906842624 bytes");
}

}  // namespace
}  // namespace ndprop::test
