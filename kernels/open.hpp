#pragma once
// Chooses and opens a device.
#include "kernels/device.hpp"

namespace ndprop {

struct CudaSettings {
  bool borrow_stream = false;  // else the device makes its own
  void* stream = nullptr;
  // Both or neither; allocate returns null when it cannot.
  void* (*allocate)(std::size_t bytes, void* user) = nullptr;
  void (*release)(void* memory, void* user) = nullptr;
  void* user = nullptr;
};

// On the calling thread's current GPU. Throws an error that says why it cannot.
std::unique_ptr<Device> open_cuda(const CudaSettings& settings = {});

// `kind` is cpu, cuda or auto, which falls back to the CPU.
std::unique_ptr<Device> open_device(const std::string& kind, int threads);

}  // namespace ndprop
