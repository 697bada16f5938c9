#pragma once
// Device memory, and the check for races in it.
//
// An address holds the number of its allocation and an offset, under a tag that no host address has. So the
// host crashes if it reads one, a kernel cannot take a host pointer for one, and a freed one stays invalid.
#include <cstdlib>
#include <memory>

#include "tests/cuda/ptx/kernel.hpp"

namespace ptx {

// Who touches memory, and when. Epochs count all barriers since the process began.
struct Visit {
  static constexpr std::uint8_t kSeveral = 0xff;
  std::uint32_t epoch;
  std::uint16_t warp_epoch;  // counts the warp's own barriers
  std::uint8_t warp, lane;
};

struct Clock {
  std::uint32_t now = 0, block_start = 0, launch_start = 0;
};

// An array of zeros, which costs nothing until it is touched.
template <class T>
struct Zeroed : std::unique_ptr<T[], void (*)(void*)> {
  explicit Zeroed(std::size_t count)
      : std::unique_ptr<T[], void (*)(void*)>(static_cast<T*>(std::calloc(count + 1, sizeof(T))), std::free) {
  }
};

// An allocation, or a block's shared memory. It starts as NaN.
class Region {
 public:
  explicit Region(std::size_t size)
      : bytes(size, std::byte{0xff}), words_(size / 4), sectors_(size / kSectorBytes) {}

  // Throws if the word was touched in this launch by another thread, with no barrier between, and one writes.
  void note_visit(std::size_t offset, bool writes, const Visit& visit, const Clock& clock);
  // For the cost model: whether this block has not read the sector before.
  bool is_first_read(std::size_t offset, const Clock& clock);

  std::vector<std::byte> bytes;

 private:
  static constexpr std::size_t kSectorBytes = 32;
  struct History {
    Visit write, read;
  };
  Zeroed<History> words_;
  Zeroed<std::uint32_t> sectors_;
};

struct Place {
  Region* region;
  std::size_t offset;
};

// Null if it is more than the GPU has.
void* allocate(std::size_t bytes);
// These throw for anything but live device memory.
void release(const void* memory);
Place locate(std::uint64_t address, std::size_t bytes);

// The host's view of a device array.
template <class T>
T* on_host(T* memory, std::size_t count) {
  const Place place = locate(reinterpret_cast<std::uintptr_t>(memory), count * sizeof(T));
  return reinterpret_cast<T*>(place.region->bytes.data() + place.offset);
}

}  // namespace ptx
