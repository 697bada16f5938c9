// What a CUDA device must do. It runs on a GPU where there is one, and always under the stand-in.
#include <cuda_runtime.h>
#include <doctest/doctest.h>

#include "engine/check/cases.hpp"
#include "kernels/cpu/device.hpp"
#include "kernels/open.hpp"
#include "tests/support/toy_task.hpp"

namespace ndprop::test {

std::unique_ptr<Device> open_tested_device(const CudaSettings& settings);

namespace {

TEST_CASE("every operation matches the CPU") {
  const auto device = open_tested_device({}), reference = cpu::open(1);
  for (const Case& item : all_cases()) {
    INFO(item.name);
    CHECK(check_case(item, *device, *reference) == "");
  }
}

// The loss of each step of one epoch. `step` is given each step to run.
std::vector<float> addition_losses(Device& device, const ToyTask& toy, int batch,
                                   const Shards::Around& step) {
  Recipe recipe;
  recipe.schedule.batch = batch;
  recipe.schedule.epochs = 1;
  const Dataset data = toy.fuzzy_data(device);
  Perceiver perceiver(device, toy.wiring.networks, recipe);
  std::vector<float> losses;
  const auto around_step = [&](std::size_t i, float* sums, const std::function<void()>& run) {
    device.zero(sums, batch * sizeof(float));
    step(i, run);
    const std::vector<float> own = download(device, sums, batch);
    losses.push_back(std::accumulate(own.begin(), own.end(), 0.0F) / static_cast<float>(batch));
  };
  train_model(perceiver, data, {.callbacks = {.around_step = around_step}});
  return losses;
}

TEST_CASE("20 steps of Addition give the CPU's losses, and a warm step can be captured") {
  constexpr int kBatch = 16;
  const ToyTask toy("addition", 20 * kBatch);
  cudaStream_t stream = nullptr;
  REQUIRE(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking) == cudaSuccess);
  const auto directly = [](std::size_t, const std::function<void()>& step) { step(); };
  const auto as_graph = [&](std::size_t i, const std::function<void()>& step) {
    if (i % 2 == 0) return step();
    cudaGraph_t graph = nullptr;
    cudaGraphExec_t executable = nullptr;
    REQUIRE(cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal) == cudaSuccess);
    step();
    REQUIRE(cudaStreamEndCapture(stream, &graph) == cudaSuccess);
    std::size_t nodes = 0;
    REQUIRE(cudaGraphGetNodes(graph, nullptr, &nodes) == cudaSuccess);
    if (i == 1) MESSAGE("launches in a step: ", nodes);
    REQUIRE(cudaGraphInstantiate(&executable, graph) == cudaSuccess);
    REQUIRE(cudaGraphLaunch(executable, stream) == cudaSuccess);
    REQUIRE(cudaStreamSynchronize(stream) == cudaSuccess);
    cudaGraphExecDestroy(executable);
    cudaGraphDestroy(graph);
  };
  const std::vector<float> expected = addition_losses(*cpu::open(1), toy, kBatch, directly);
  const std::vector<float> actual =
      addition_losses(*open_tested_device({true, stream}), toy, kBatch, as_graph);
  REQUIRE(actual.size() == 20);
  for (std::size_t i = 0; i < actual.size(); ++i) CHECK(std::abs(actual[i] - expected[i]) < 1e-3);
  cudaStreamDestroy(stream);
}

TEST_CASE("events time the work between them") {
  const auto device = open_tested_device({});
  Buffer<float> values(*device, std::vector<float>(1 << 20, 1.0F));
  CHECK(device->time([&] { values.clear(); }) > 0);
  CHECK(values.read().back() == 0);
}

TEST_CASE("running out of device memory names the size") {
  CHECK_THROWS_WITH(open_tested_device({})->allocate(std::size_t{1} << 50),
                    "out of GPU memory: cannot allocate 1125899906842624 bytes");
}

}  // namespace
}  // namespace ndprop::test
