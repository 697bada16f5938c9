#pragma once
// Opens the device that a user asks for. Left to choose, it trusts a GPU only after trying it.
#include "kernels/open.hpp"

namespace ndprop {

struct DeviceRequest {
  std::string kind = "auto";  // cpu, cuda or auto
  int threads = 0;
  int local_rank = 0;  // among a job's processes on this machine, which take its GPUs in turn
  // Hears why `auto` passed over a GPU.
  std::function<void(const std::string&)> on_fallback{};
};

std::unique_ptr<Device> open_device(const DeviceRequest& request);

}  // namespace ndprop
