#pragma once
// A warp's registers, and the instructions that touch nothing else.
#include <bit>

#include "tests/cuda/ptx/kernel.hpp"

namespace ptx {

// In two halves, so that loops over the lanes of the usual 32-bit values vectorise.
struct Register {
  std::array<std::uint32_t, kLanes> low, high;

  template <class T>
  T get(int lane) const {
    if constexpr (sizeof(T) == 8)
      return static_cast<T>(std::uint64_t{high[lane]} << 32 | low[lane]);
    else if constexpr (sizeof(T) == 4)
      return std::bit_cast<T>(low[lane]);
    else
      return static_cast<T>(low[lane]);
  }
  template <class T>
  void set(int lane, T value) {
    if constexpr (std::is_same_v<T, float>)
      low[lane] = std::bit_cast<std::uint32_t>(value);
    else
      low[lane] = static_cast<std::uint32_t>(value);  // NOLINT(bugprone-signed-char-misuse)
    if constexpr (sizeof(T) == 8)
      high[lane] = static_cast<std::uint32_t>(static_cast<std::uint64_t>(value) >> 32);
  }
  // Of a predicate.
  Mask true_lanes() const {
    Mask mask = 0;
    for (int lane = 0; lane < kLanes; ++lane) mask |= (low[lane] & 1U) << lane;
    return mask;
  }
};

template <class Body>
void for_lanes(Mask lanes, const Body& body) {
  if (lanes == kAllLanes) {
#pragma GCC ivdep
    for (int lane = 0; lane < kLanes; ++lane) body(lane);
  } else {
    for (; lanes != 0; lanes &= lanes - 1) body(std::countr_zero(lanes));
  }
}

void compute(const Instruction& instruction, Register* registers, Mask lanes);

}  // namespace ptx
