#pragma once
// Crisp propagation for 512 runs at once, one run a bit.
#include <cstdint>

namespace ndprop::cpu {

struct alignas(64) RunBits {
  static constexpr int kRuns = 512, kWords = 8;
  std::uint64_t words[kWords];
};

// head |= the runs in which all the literals hold. Returns whether that added any.
bool fire_all(const RunBits* values, const std::uint32_t* literals, int count, RunBits& head);

// The same, for the runs in which the literals that hold weigh at least `bound`.
bool fire_weighted(const RunBits* values, const std::uint32_t* literals, const std::int64_t* weights,
                   int count, std::int64_t bound, RunBits& head);

}  // namespace ndprop::cpu
