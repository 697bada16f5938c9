#pragma once
// Included only by launch.cpp, which the build compiles with ND_ISA (a namespace) and ND_WIDTH.
// Code here calls no library template, so nothing wide can leak into another instruction set.
#include "kernels/cpu/launcher.hpp"

namespace ndprop::cpu::ND_ISA {
inline constexpr int kLanes = ND_WIDTH;
using Vector = float __attribute__((vector_size(4 * ND_WIDTH)));
}  // namespace ndprop::cpu::ND_ISA

template <>
struct ndprop::Integers<float __attribute__((vector_size(4 * ND_WIDTH)))> {
  using Unsigned = std::uint32_t __attribute__((vector_size(4 * ND_WIDTH)));
};

// Against a constant, GCC would compare and blend.
#if defined(__AVX512F__) && ND_WIDTH == 16
#define ND_INTRINSIC(name, a, b) _mm512_maskz_##name##_ps(0xffff, a, b)
#elif defined(__AVX__) && ND_WIDTH == 8
#define ND_INTRINSIC(name, a, b) _mm256_##name##_ps(a, b)
#elif defined(__SSE2__) && ND_WIDTH == 4
#define ND_INTRINSIC(name, a, b) _mm_##name##_ps(a, b)
#endif
#ifdef ND_INTRINSIC
#include <immintrin.h>
namespace ndprop {
template <>
ND_INLINE cpu::ND_ISA::Vector lesser(cpu::ND_ISA::Vector a, cpu::ND_ISA::Vector b) {
  return ND_INTRINSIC(min, a, b);
}
template <>
ND_INLINE cpu::ND_ISA::Vector greater(cpu::ND_ISA::Vector a, cpu::ND_ISA::Vector b) {
  return ND_INTRINSIC(max, a, b);
}
}  // namespace ndprop
#endif

namespace ndprop::cpu::ND_ISA {

ND_INLINE constexpr Size pieces(Size count, Size size) { return (count + size - 1) / size; }

ND_INLINE float sum_lanes(Vector v) {
  using Quad = float __attribute__((vector_size(16)));
  Quad quads[kLanes / 4];
  memcpy(quads, &v, sizeof v);
  for (int i = 1; i < kLanes / 4; ++i) quads[0] += quads[i];
  const Quad half = quads[0] + __builtin_shufflevector(quads[0], quads[0], 2, 3, 0, 1);
  return half[0] + half[1];
}

// body(item, worker). No result may depend on which worker takes an item.
template <class Body>
void for_each(const Workers& workers, Size items, Size cycles, bool uneven, const Body& body) {
  const Workers::Task task = [](const void* closure, Size begin, Size end, int worker) {
    for (Size i = begin; i < end; ++i) (*static_cast<const Body*>(closure))(i, worker);
  };
  workers.share(items, cycles, uneven, task, &body);
}

template <Itemwise T>
void launch(Workers& workers, const T& shared) {
  const Range range = shared.range();
  // Long rows are walked in long runs; short ones are split so that each thread keeps its lanes.
  const int chunk = range.lanes >= 4096 || Size{range.rows} * range.cost < 8 ? 256 : 16;
  const Size cycles = Size{range.rows} * range.lanes * range.cost;
  for_each(workers, pieces(range.lanes, chunk), cycles, false, [&](Size piece, int /*worker*/) {
    const T op = shared;  // a local copy, which stores cannot alias
    const int begin = static_cast<int>(piece) * chunk, end = begin + lesser(chunk, range.lanes - begin);
    for (int row = 0; row < range.rows; ++row) {
      int lane = begin;
      if constexpr (Vectorised<T>) {
        for (; lane + kLanes <= end; lane += kLanes) op.template at<Vector>(row, lane);
        for (; lane < end; ++lane) op.template at<float>(row, lane);
      } else {
        for (; lane < end; ++lane) op.at(row, lane);
      }
    }
  });
}

}  // namespace ndprop::cpu::ND_ISA
