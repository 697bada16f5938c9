#pragma once
// What stands behind the C API's handles, and the guard that turns exceptions into statuses.
#include <ndprop/ndprop.h>

#include <algorithm>
#include <unordered_map>

#include "frontends/workflows/caller.hpp"
#include "frontends/workflows/options.hpp"

struct ndprop_context {
  std::unique_ptr<ndprop::Device> device;
};

struct ndprop_program : ndprop::LoadedProgram {
  std::vector<std::string> names;  // by atom
  std::unordered_map<std::string, int32_t> atoms;
};

namespace ndprop::api {

// Call in a catch block.
ndprop_status status_of_current_exception() noexcept;

// The flags of the options that a call takes, parted by spaces. Its messages name these as its fields.
using Flags = std::string_view;
// Forgets the thread's last call, and any wish to stop it.
void begin_call(Flags flags) noexcept;
std::string respelled(std::string_view message);

template <class Work>
ndprop_status guarded(Flags flags, const Work& work) noexcept {
  begin_call(flags);
  try {
    work();
    return NDPROP_OK;
  } catch (...) {
    return status_of_current_exception();
  }
}

template <class Work>
ndprop_status guarded(const Work& work) noexcept {
  return guarded({}, work);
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

// It follows the thread's hooks.
const Caller& hooked();

// A field of 0 leaves an option as it is.
inline void take(const OptionRange& range, std::int64_t field, int& option, Caller& caller) {
  if (field == 0) return;
  option = range.checked(field);
  caller.given.insert(range.flag);
}

// Leaves null in `out` on failure.
template <class T, class Make>
ndprop_status create(T** out, Flags flags, const Make& make) noexcept {
  return guarded(flags, [&] {
    T*& result = needed(out, "result") = nullptr;
    result = make();
  });
}

}  // namespace ndprop::api
