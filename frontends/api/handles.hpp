#pragma once
// What stands behind the C API's handles, and the guard that turns exceptions into statuses.
#include <ndprop/ndprop.h>

#include <unordered_map>

#include "engine/program/program.hpp"
#include "kernels/device.hpp"

struct ndprop_context {
  std::unique_ptr<ndprop::Device> device;
};

struct ndprop_program {
  ndprop::Program program;
  std::vector<std::string> names;  // by atom
  std::unordered_map<std::string, int32_t> atoms;
};

namespace ndprop::api {

// Call in a catch block.
ndprop_status status_of_current_exception() noexcept;

template <class Work>
ndprop_status guarded(const Work& work) noexcept {
  try {
    work();
    return NDPROP_OK;
  } catch (...) {
    return status_of_current_exception();
  }
}

template <class T>
T& needed(T* pointer, const char* name) {
  if (!pointer) fail("the argument '", name, "' is null");
  return *pointer;
}

// Leaves null in `out` on failure.
template <class T, class Make>
ndprop_status create(T** out, const Make& make) noexcept {
  return guarded([&] {
    needed(out, "result") = nullptr;
    *out = make();
  });
}

}  // namespace ndprop::api
