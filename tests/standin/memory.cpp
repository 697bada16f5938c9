// Device memory: one reserved range that host code cannot read. A fresh allocation is all NaN.
// Its margins are poisoned for AddressSanitizer, and checked after every launch.
#include "tests/standin/memory.hpp"

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <map>

namespace standin {
namespace {

constexpr std::size_t kCapacity = std::size_t{1} << 31, kMargin = 256, kPage = 4096;
constexpr unsigned char kMarginByte = 0xa5;

struct Heap {
  unsigned char* base = static_cast<unsigned char*>(
      mmap(nullptr, kCapacity, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  std::map<const unsigned char*, std::size_t> blocks;
  std::size_t reach = kPage;  // bytes that have ever been in use
};

Heap& heap() {
  static Heap one;
  return one;
}

__attribute__((no_sanitize("address", "undefined"))) bool is_margin(const unsigned char* first) {
  unsigned char other = 0;
  for (std::size_t i = 0; i < kMargin; ++i) other |= first[i] ^ kMarginByte;
  return other == 0;
}

}  // namespace

Unlocked::Unlocked() { mprotect(heap().base, heap().reach, PROT_READ | PROT_WRITE); }
Unlocked::~Unlocked() { mprotect(heap().base, heap().reach, PROT_NONE); }

bool Unlocked::margins_intact() {
  return std::ranges::all_of(heap().blocks, [](const auto& block) {
    return is_margin(block.first - kMargin) && is_margin(block.first + block.second);
  });
}

bool is_device(const void* memory, std::size_t bytes) {
  const auto* first = static_cast<const unsigned char*>(memory);
  auto block = heap().blocks.upper_bound(first);
  if (block == heap().blocks.begin()) return false;
  --block;
  return static_cast<std::size_t>(first - block->first) + bytes <= block->second;
}

}  // namespace standin

cudaError_t cudaMalloc(void** memory, std::size_t bytes) {
  using namespace standin;
  if (!outside_capture()) return cudaErrorStreamCaptureUnsupported;
  Heap& all = heap();
  const std::size_t used =
      all.blocks.empty() ? 0 : all.blocks.rbegin()->first + all.blocks.rbegin()->second - all.base;
  const std::size_t offset = (used / kMargin + 3) * kMargin;
  if (bytes > kCapacity / 2 || offset + bytes + kPage > kCapacity) return cudaErrorMemoryAllocation;
  all.reach = std::max(all.reach, ((offset + bytes + kMargin) / kPage + 1) * kPage);
  const Unlocked unlocked;
  unsigned char* first = all.base + offset;
  ASAN_UNPOISON_MEMORY_REGION(first - kMargin, bytes + 2 * kMargin);
  std::memset(first - kMargin, kMarginByte, kMargin);
  std::memset(first, 0xff, bytes);
  std::memset(first + bytes, kMarginByte, kMargin);
  ASAN_POISON_MEMORY_REGION(first - kMargin, kMargin);
  ASAN_POISON_MEMORY_REGION(first + bytes, kMargin);
  all.blocks[first] = bytes;
  *memory = first;
  return cudaSuccess;
}

cudaError_t cudaFree(void* memory) {
  if (!standin::outside_capture()) return cudaErrorStreamCaptureUnsupported;
  const auto block = standin::heap().blocks.extract(static_cast<const unsigned char*>(memory));
  if (!block) return cudaErrorInvalidValue;
  ASAN_POISON_MEMORY_REGION(memory, block.mapped());
  return cudaSuccess;
}

// Our host memory is pageable, and such a copy cannot be captured.
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  if (!standin::outside_capture()) return cudaErrorStreamCaptureUnsupported;
  if (standin::is_device(to, bytes) != (kind == cudaMemcpyHostToDevice) ||
      standin::is_device(from, bytes) != (kind == cudaMemcpyDeviceToHost))
    return cudaErrorInvalidValue;
  return standin::enqueue(stream, [=] { return std::memcpy(to, from, bytes), cudaSuccess; });
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream) {
  if (!standin::is_device(memory, bytes)) return cudaErrorInvalidValue;
  return standin::enqueue(stream, [=] { return std::memset(memory, value, bytes), cudaSuccess; });
}
