#include "kernels/open.hpp"

#include <dlfcn.h>

#include <filesystem>

namespace ndprop {

void* module_function(const std::string& name, const char* function) {
  namespace fs = std::filesystem;
  const std::string file = "libndprop-" + name + ".so";
  std::error_code ignored;
  Dl_info self{};
  const bool in_library = dladdr(reinterpret_cast<void*>(&module_function), &self) != 0 && self.dli_fname &&
                          fs::path(self.dli_fname).filename().string().starts_with("libndprop.");
  const fs::path folder =
      fs::canonical(in_library ? self.dli_fname : "/proc/self/exe", ignored).parent_path();
  for (const fs::path& path : {folder / file, folder / ".." / NDPROP_LIBDIR / file}) {
    if (folder.empty() || !fs::exists(path, ignored)) continue;
    void* module =
        dlopen(path.c_str(),
               RTLD_NOW | (name == "mpi" ? RTLD_GLOBAL : RTLD_LOCAL));  // MPI loads plug-ins of its own
    void* found = module ? dlsym(module, function) : nullptr;
    if (!found) throw Error(concat("cannot load ", file, ": ", dlerror()), Error::Kind::device);
    return found;
  }
  throw Error(concat("this installation was built without ", name, ": there is no ", file),
              Error::Kind::device);
}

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
