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
    using enum Error::Kind;
    const ndprop_status status = error.kind() == memory     ? NDPROP_OUT_OF_MEMORY
                                 : error.kind() == device   ? NDPROP_DEVICE_ERROR
                                 : error.kind() == internal ? NDPROP_INTERNAL_ERROR
                                                            : NDPROP_BAD_INPUT;
    return remember(status == NDPROP_BAD_INPUT ? respelled(error.what()).c_str() : error.what(), status);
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
  using namespace ndprop;
  return api::create(context, kThreads.flag,
                     [&] { return new ndprop_context{cpu::open(kThreads.checked(threads))}; });
}

ndprop_status ndprop_context_create_cuda(void* stream, const ndprop_allocator* allocator,
                                         ndprop_context** context) {
  return ndprop::api::create(context, {}, [&] {
    if (allocator && (!allocator->allocate || !allocator->release))
      ndprop::fail("an allocator needs both of its functions");
    const ndprop_allocator own = allocator ? *allocator : ndprop_allocator{};
    return new ndprop_context{ndprop::open_cuda({true, stream, own.allocate, own.release, own.user})};
  });
}

void ndprop_context_destroy(ndprop_context* context) { delete context; }
