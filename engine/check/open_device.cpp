#include "engine/check/open_device.hpp"

#include <algorithm>
#include <array>

#include "engine/check/cases.hpp"
#include "kernels/cpu/device.hpp"

namespace ndprop {
namespace {

// One small case for each family of kernels.
void try_kernels(Device& gpu) {
  constexpr std::array kTried{"propagate looped product 17", "ndprop evidence 1", "conv 3 17",
                              "linear relu 17", "convolve 1 1"};
  const auto reference = cpu::open(1);
  std::size_t tried = 0;
  for (const Case& item : all_cases()) {
    if (std::ranges::count(kTried, item.name) == 0) continue;
    ++tried;
    if (const std::string problem = check_case(item, gpu, *reference); !problem.empty())
      throw Error(concat(gpu.description(), " differs from the CPU in '", item.name, "': ", problem),
                  Error::Kind::device);
  }
  if (tried != kTried.size()) throw Error("a case to try it with is missing", Error::Kind::internal);
}

}  // namespace

std::unique_ptr<Device> open_device(const DeviceRequest& request) {
  const int gpus = request.kind == "cpu" ? 0 : gpu_count();
  const CudaSettings settings{.gpu = request.local_rank % std::max(gpus, 1)};
  if (request.kind == "cuda") return open_cuda(settings);
  if (gpus > 0) try {
      std::unique_ptr<Device> gpu = open_cuda(settings);
      try_kernels(*gpu);
      return gpu;
    } catch (const Error& error) {
      if (request.on_fallback)
        request.on_fallback(concat("there is a GPU, but the CPU is used: ", error.what()));
    }
  return cpu::open(request.threads);
}

}  // namespace ndprop
