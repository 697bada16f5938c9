#include "kernels/open.hpp"

#include <dlfcn.h>

#include "kernels/module.hpp"

namespace ndprop {

void* driver_function(const char* name) {
  if (void* loaded = dlsym(RTLD_DEFAULT, name)) return loaded;
  void* driver = dlopen("libcuda.so.1", RTLD_LAZY);
  return driver ? dlsym(driver, name) : nullptr;
}

int gpu_count() {
  const auto start = reinterpret_cast<int (*)(unsigned)>(driver_function("cuInit"));
  const auto count_gpus = reinterpret_cast<int (*)(int*)>(driver_function("cuDeviceGetCount"));
  int count = 0;
  return start && count_gpus && start(0) == 0 && count_gpus(&count) == 0 ? count : 0;
}

std::unique_ptr<Device> open_cuda(const CudaSettings& settings) {
  // Asked first, because loading cuBLAS only to find no driver takes long.
  const auto current_context = reinterpret_cast<CurrentContext>(driver_function("cuCtxGetCurrent"));
  if (!current_context)
    throw Error("cannot use CUDA: no NVIDIA driver is installed (libcuda.so.1 was not found)",
                Error::Kind::device);
  using Open = Device* (*)(const CudaSettings*, CurrentContext);
  return std::unique_ptr<Device>(
      reinterpret_cast<Open>(module_function("cuda", "ndprop_open_cuda"))(&settings, current_context));
}

}  // namespace ndprop
