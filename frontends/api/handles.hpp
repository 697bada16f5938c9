#pragma once
// What stands behind the C API's handles, and the guard that turns exceptions into statuses.
#include <ndprop/ndprop.h>

#include <algorithm>
#include <unordered_map>

#include "datasets/tables/data_rows.hpp"
#include "frontends/language/read.hpp"
#include "kernels/device.hpp"

struct ndprop_context {
  std::unique_ptr<ndprop::Device> device;
};

struct ndprop_program {
  ndprop::Program program;
  std::vector<std::string> names;  // by atom
  std::unordered_map<std::string, int32_t> atoms;
  // Its text, to be grounded again with nothing hidden; none if it was built or changed rule by rule.
  std::vector<ndprop::Source> sources;
};

namespace ndprop::api {

// Call in a catch block.
ndprop_status status_of_current_exception() noexcept;

// A wish to stop was for the call that heard it.
void forget_stop() noexcept;

template <class Work>
ndprop_status guarded(const Work& work) noexcept {
  forget_stop();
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

// A caller's struct, with zeros for the fields that its release lacked.
template <class T>
T sized(const T* given, const char* name) {
  const std::size_t size = needed(given, name).size;
  if (size < sizeof given->size) fail("set ", name, "->size to the struct's sizeof");
  const auto* bytes = reinterpret_cast<const char*>(given);
  if (size > sizeof(T) && std::any_of(bytes + sizeof(T), bytes + size, [](char byte) { return byte != 0; }))
    fail("the argument '", name, "' sets fields of a later release than " NDPROP_VERSION);
  T own{};
  std::memcpy(&own, given, std::min(size, sizeof own));
  return own;
}

// These three follow the thread's hooks.
Stop hooked_stop(double seconds = 0);
ReaderLog hooked_log();
ReadOptions hooked_reading();

// Leaves null in `out` on failure.
template <class T, class Make>
ndprop_status create(T** out, const Make& make) noexcept {
  return guarded([&] {
    needed(out, "result") = nullptr;
    *out = make();
  });
}

}  // namespace ndprop::api
