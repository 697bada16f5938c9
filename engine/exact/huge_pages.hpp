#pragma once
// Vectors for tables that are read at random. With small pages nearly every such read also misses the
// processor's address cache, so large blocks ask Linux for huge ones.
#include <sys/mman.h>

#include <cstdlib>
#include <new>
#include <vector>

namespace ndprop {

template <class T>
struct HugePageAllocator {
  using value_type = T;
  static constexpr std::size_t kPageBytes = std::size_t{2} << 20;

  HugePageAllocator() = default;
  template <class Other>
  HugePageAllocator(const HugePageAllocator<Other>& /*other*/) {}

  T* allocate(std::size_t count) {
    const std::size_t bytes = count * sizeof(T), whole = (bytes + kPageBytes - 1) / kPageBytes * kPageBytes;
    void* memory = bytes < kPageBytes ? std::malloc(bytes) : std::aligned_alloc(kPageBytes, whole);
    if (!memory) throw std::bad_alloc();
    if (bytes >= kPageBytes) madvise(memory, whole, MADV_HUGEPAGE);  // only advice, so it may fail
    return static_cast<T*>(memory);
  }
  void deallocate(T* memory, std::size_t /*count*/) { std::free(memory); }
  bool operator==(const HugePageAllocator&) const = default;
};

template <class T>
using LargeVector = std::vector<T, HugePageAllocator<T>>;

}  // namespace ndprop
