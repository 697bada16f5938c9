#include "kernels/module.hpp"

#include <dlfcn.h>

#include <filesystem>

#include "kernels/error.hpp"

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

}  // namespace ndprop
