// ndprop-ptx [--json] [EXPERIMENT...]: the launches of a replayed training step at batch 64, and its modelled
// time on an A100. It runs under the PTX interpreter, and measures no GPU.
#include <algorithm>
#include <cstdio>

#include "kernels/open.hpp"
#include "tests/cuda/experiments.hpp"
#include "tests/cuda/ptx/cost_model.hpp"

namespace ndprop::test {
namespace {

using Records = std::vector<std::pair<std::string, ptx::KernelRecord>>;

// An epoch's first step has the launches that the graph of the others will have. The epoch's other batches
// set the size that it is padded to.
Records records_of_a_step(const Experiment& experiment) {
  constexpr int kBatch = 64, kStepsInEpoch = 16;
  const auto device = open_cuda();
  Records records;
  const auto around_step = [&](std::size_t /*step*/, float* /*losses*/, const std::function<void()>& run) {
    device->wait();
    ptx::records().clear();
    run();
    device->wait();
    records.assign(ptx::records().begin(), ptx::records().end());
    throw Stopped{};
  };
  try {
    experiment.run(*device, kBatch * kStepsInEpoch, {.batch = kBatch}, {.around_step = around_step});
  } catch (const Stopped&) {
    std::ranges::sort(records, std::greater{}, [](const auto& entry) { return entry.second.microseconds; });
  }
  return records;
}

void print_table(const Records& records) {
  std::printf("  %-34s %8s %8s %7s %10s %14s\n", "kernel", "launches", "us", "blocks", "registers",
              "instructions");
  for (const auto& [name, record] : records)
    std::printf("  %-34s %8d %8.1f %7d %10d %14.0f\n", name.c_str(), record.launches, record.microseconds,
                record.most_blocks, record.machine_registers, record.instructions);
}

int run(std::vector<std::string> wanted) {
  const bool json = std::erase(wanted, "--json") > 0;
  const std::vector<Experiment> all = experiments();
  for (const std::string& name : wanted)
    if (std::ranges::count(all, name, &Experiment::name) == 0)
      fail("usage: ndprop-ptx [--json] [addition|policy|sudoku|exact|sampled|cnn|large]...");
  const char* separator = "{";
  for (const Experiment& experiment : all) {
    if (!wanted.empty() && std::ranges::count(wanted, experiment.name) == 0) continue;
    const Records records = records_of_a_step(experiment);
    int launches = 0;
    double microseconds = 0;
    for (const auto& [name, record] : records) {
      launches += record.launches;
      microseconds += record.microseconds;
    }
    if (json) {
      std::printf("%s\n  \"%s\": {\"launches\": %d, \"microseconds\": %.1f}", std::exchange(separator, ","),
                  experiment.name.c_str(), launches, microseconds);
    } else {
      std::printf("%s: %d launches, %.0f us modelled for an A100\n", experiment.name.c_str(), launches,
                  microseconds);
      print_table(records);
    }
  }
  if (json) std::puts("\n}");
  return 0;
}

}  // namespace
}  // namespace ndprop::test

int main(int argc, char** argv) try {
  return ndprop::test::run({argv + 1, argv + argc});
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}
