#include <array>
#include <cstdio>

#include "frontends/api/handles.hpp"
#include "kernels/cpu/device.hpp"
#include "kernels/open.hpp"

namespace ndprop::api {
namespace {

// Of a fixed size, so that reporting a lack of memory needs none.
thread_local std::array<char, 2048> last_error{};

ndprop_status remember(const char* message, ndprop_status status) {
  std::snprintf(last_error.data(), last_error.size(), "%s", message);
  return status;
}

}  // namespace

ndprop_status status_of_current_exception() noexcept {
  try {
    throw;
  } catch (const Error& error) {
    constexpr std::array kStatuses{NDPROP_BAD_INPUT, NDPROP_OUT_OF_MEMORY, NDPROP_DEVICE_ERROR,
                                   NDPROP_INTERNAL_ERROR};
    return remember(error.what(), kStatuses[static_cast<std::size_t>(error.kind())]);
  } catch (const Stopped&) {
    return remember("stopped by the caller", NDPROP_STOPPED);
  } catch (const std::bad_alloc&) {
    return remember("out of memory", NDPROP_OUT_OF_MEMORY);
  } catch (const std::exception& error) {
    return remember(error.what(), NDPROP_INTERNAL_ERROR);
  } catch (...) {
    return remember("an unknown exception", NDPROP_INTERNAL_ERROR);
  }
}

}  // namespace ndprop::api

const char* ndprop_last_error() { return ndprop::api::last_error.data(); }
const char* ndprop_version() { return NDPROP_VERSION; }

ndprop_status ndprop_context_create_cpu(int threads, ndprop_context** context) {
  return ndprop::api::create(context, [&] {
    if (threads < 0 || threads > 1024) ndprop::fail("threads must be from 0 to 1024, not ", threads);
    return new ndprop_context{ndprop::cpu::open(threads)};
  });
}

ndprop_status ndprop_context_create_cuda(void* stream, const ndprop_allocator* allocator,
                                         ndprop_context** context) {
  return ndprop::api::create(context, [&] {
    if (allocator && (!allocator->allocate || !allocator->release))
      ndprop::fail("an allocator needs both of its functions");
    const ndprop_allocator own = allocator ? *allocator : ndprop_allocator{};
    return new ndprop_context{ndprop::open_cuda({true, stream, own.allocate, own.release, own.user})};
  });
}

void ndprop_context_destroy(ndprop_context* context) { delete context; }
