#include "kernels/cpu/bit_rules.hpp"

#include <bit>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define ND_EACH_ISA __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define ND_EACH_ISA
#endif

namespace ndprop::cpu {
namespace {

using Wide = std::uint64_t __attribute__((vector_size(sizeof(RunBits)), may_alias));

inline __attribute__((always_inline)) bool merge(RunBits& head, const Wide& fired) {
  Wide& held = reinterpret_cast<Wide&>(head);
  const Wide added = fired & ~held;
  held |= fired;
  std::uint64_t any = 0;
  for (int i = 0; i < RunBits::kWords; ++i) any |= added[i];
  return any != 0;
}

}  // namespace

ND_EACH_ISA bool fire_all(const RunBits* values, const std::uint32_t* literals, int count, RunBits& head) {
  Wide all = ~Wide{};
  for (int i = 0; i < count; ++i) all &= reinterpret_cast<const Wide&>(values[literals[i]]);
  return merge(head, all);
}

// A counter in bit planes starts `bound` short of overflowing.
ND_EACH_ISA bool fire_weighted(const RunBits* values, const std::uint32_t* literals,
                               const std::int64_t* weights, int count, std::int64_t bound, RunBits& head) {
  const auto depth = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(bound)));
  Wide planes[64], reached{};
  for (int p = 0; p < depth; ++p)
    planes[p] = (-static_cast<std::uint64_t>(bound) >> p & 1U) != 0 ? ~Wide{} : Wide{};
  for (int i = 0; i < count; ++i) {
    const std::int64_t weight = weights[i] < bound ? weights[i] : bound;
    Wide carry{};
    for (int p = 0; p < depth; ++p) {
      const Wide bit = (weight >> p & 1) != 0 ? reinterpret_cast<const Wide&>(values[literals[i]]) : Wide{},
                 half = planes[p] ^ bit;
      const Wide next = (planes[p] & bit) | (half & carry);
      planes[p] = half ^ carry;
      carry = next;
    }
    reached |= carry;
  }
  return merge(head, bound > 0 ? reached : ~Wide{});
}

}  // namespace ndprop::cpu
