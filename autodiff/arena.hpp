#pragma once
// Device memory for the tensors of one step.
#include <algorithm>
#include <vector>

#include "kernels/device.hpp"

namespace ndprop {

// Bump allocation from chunks that are kept, so a step no larger than an earlier one allocates nothing.
class Arena {
 public:
  explicit Arena(Device& device) : device_(device) {}

  template <class T>
  T* allocate(Size count) {
    const std::size_t bytes = (static_cast<std::size_t>(count) * sizeof(T) / kAlignment + 1) * kAlignment;
    auto chunk =
        std::ranges::find_if(chunks_, [&](const Chunk& c) { return c.used + bytes <= c.memory.size(); });
    if (chunk == chunks_.end()) {
      chunks_.push_back({Buffer<std::byte>(device_, std::max(bytes + bytes / 4, next_chunk_bytes())), 0});
      chunk = chunks_.end() - 1;
    }
    chunk->used += bytes;
    return reinterpret_cast<T*>(chunk->memory.data() + chunk->used - bytes);
  }

  void zero() {
    for (const Chunk& chunk : chunks_)
      if (chunk.used > 0) device_.zero(chunk.memory.data(), chunk.used);
  }

  void reset() {
    for (Chunk& chunk : chunks_) chunk.used = 0;
  }

 private:
  static constexpr std::size_t kAlignment = 128, kMegabyte = std::size_t{1} << 20;

  // They grow, as each costs a GPU a launch to clear.
  std::size_t next_chunk_bytes() const {
    std::size_t held = 0;
    for (const Chunk& chunk : chunks_) held += chunk.memory.size();
    return std::clamp(2 * held, 2 * kMegabyte, 32 * kMegabyte);
  }

  struct Chunk {
    Buffer<std::byte> memory;
    std::size_t used;
  };
  Device& device_;
  std::vector<Chunk> chunks_;
};

}  // namespace ndprop
