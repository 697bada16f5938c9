#pragma once
// Opens what is optional at run time: the CUDA and MPI modules, and GPUs.
#include "kernels/device.hpp"

namespace ndprop {

// A function of libndprop-NAME.so, which is looked for beside this code and in ../lib, and stays
// loaded. CUDA and MPI live in such modules, so that nothing else pays for them or needs them.
void* module_function(const std::string& name, const char* function);

struct CudaSettings {
  static constexpr int kCurrentGpu = -1;
  bool borrow_stream = false;  // else the device makes its own
  void* stream = nullptr;
  // Both or neither; allocate returns null when it cannot.
  void* (*allocate)(std::size_t bytes, void* user) = nullptr;
  void (*release)(void* memory, void* user) = nullptr;
  void* user = nullptr;
  int gpu = kCurrentGpu;  // the calling thread's
};

using CurrentContext = int (*)(void** context);  // the driver's cuCtxGetCurrent

// Of NVIDIA's driver: the one in this process, or else the installed one. Null if there is none.
void* driver_function(const char* name);

// As the driver counts them, whether or not our module can be loaded.
int gpu_count();

// Throws an error that says why it cannot.
std::unique_ptr<Device> open_cuda(const CudaSettings& settings = {});

}  // namespace ndprop
