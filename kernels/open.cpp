#include "kernels/open.hpp"

#include <dlfcn.h>

#include "kernels/cpu/device.hpp"
#include "kernels/module.hpp"

namespace ndprop {

std::unique_ptr<Device> open_cuda(const CudaSettings& settings) {
  // Asked first, because loading cuBLAS only to find no driver takes long.
  if (!dlopen("libcuda.so.1", RTLD_LAZY))
    throw Error("cannot use CUDA: no NVIDIA driver is installed (libcuda.so.1 was not found)",
                Error::Kind::device);
  using Open = Device* (*)(const CudaSettings*);
  return std::unique_ptr<Device>(
      reinterpret_cast<Open>(module_function("cuda", "ndprop_open_cuda"))(&settings));
}

std::unique_ptr<Device> open_device(const std::string& kind, int threads) {
  if (kind == "cpu") return cpu::open(threads);
  try {
    return open_cuda();
  } catch (const Error&) {
    if (kind != "auto") throw;
    return cpu::open(threads);
  }
}

}  // namespace ndprop
