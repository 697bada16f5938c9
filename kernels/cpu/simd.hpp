#pragma once
// Included only by launch.cpp, which the build compiles with ND_ISA (a namespace) and ND_WIDTH.
// Code here calls no library template, so nothing wide can leak into another instruction set.
#include "kernels/cpu/launcher.hpp"

namespace ndprop::cpu::ND_ISA {
inline constexpr int kVectorWidth = ND_WIDTH;
using Vector = float __attribute__((vector_size(4 * ND_WIDTH)));
using Quad = float __attribute__((vector_size(16)));
}  // namespace ndprop::cpu::ND_ISA

template <>
struct ndprop::Integers<float __attribute__((vector_size(4 * ND_WIDTH)))> {
  using Unsigned = std::uint32_t __attribute__((vector_size(4 * ND_WIDTH)));
};

#if ND_WIDTH != 4
template <>
struct ndprop::Integers<ndprop::cpu::ND_ISA::Quad> {
  using Unsigned = std::uint32_t __attribute__((vector_size(16)));
};
#endif

// Against a constant, GCC would compare and blend.
#if defined(__AVX512F__) && ND_WIDTH == 16
#define ND_AVX512
#define ND_INTRINSIC(name, a, b) _mm512_maskz_##name##_ps(0xffff, a, b)
#elif defined(__AVX2__) && ND_WIDTH == 8
#define ND_AVX2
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

#ifdef ND_AVX2
template <>
ND_INLINE bool ndprop::differs(cpu::ND_ISA::Vector a, cpu::ND_ISA::Vector b) {
  return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_NEQ_UQ)) != 0;
}
#endif

#ifdef ND_AVX512
namespace ndprop {
ND_INLINE __mmask16 first_elements(int count) {
  return static_cast<__mmask16>((1U << greater(0, lesser(count, 16))) - 1);
}
template <>
ND_INLINE cpu::ND_ISA::Vector load_some(const float* from, int count) {
  return _mm512_maskz_loadu_ps(first_elements(count), from);
}
template <>
ND_INLINE void store_some(float* to, cpu::ND_ISA::Vector v, int count) {
  _mm512_mask_storeu_ps(to, first_elements(count), v);
}
template <>
ND_INLINE bool differs(cpu::ND_ISA::Vector a, cpu::ND_ISA::Vector b) {
  return _mm512_cmp_ps_mask(a, b, _CMP_NEQ_UQ) != 0;
}
}  // namespace ndprop
#endif

namespace ndprop::cpu::ND_ISA {

ND_INLINE constexpr Size pieces(Size count, Size size) { return (count + size - 1) / size; }

// Keeps a loaded vector in a register, where the compiler would load it again for each use.
ND_INLINE Vector held(Vector v) {
#if defined(ND_AVX512) || defined(ND_AVX2)
  asm("" : "+v"(v));
#endif
  return v;
}

// Some of a vector's elements, and a choice by them.
#ifdef ND_AVX512
using Elements = __mmask16;
ND_INLINE Elements at_least(Vector a, Vector b) { return _mm512_cmp_ps_mask(a, b, _CMP_GE_OQ); }
ND_INLINE Vector blend(Elements chosen, Vector those, Vector others) {
  return _mm512_mask_blend_ps(chosen, others, those);
}
#else
using Elements = decltype(Vector{} >= Vector{});
ND_INLINE Elements at_least(Vector a, Vector b) { return a >= b; }
ND_INLINE Vector blend(Elements chosen, Vector those, Vector others) { return chosen < 0 ? those : others; }
#endif

ND_INLINE float sum_elements(Vector v) {
  Quad quads[kVectorWidth / 4];
  memcpy(quads, &v, sizeof v);
  for (int i = 1; i < kVectorWidth / 4; ++i) quads[0] += quads[i];
  const Quad half = quads[0] + __builtin_shufflevector(quads[0], quads[0], 2, 3, 0, 1);
  return half[0] + half[1];
}

template <class Body>
void run_range(const void* body, Size begin, Size end, int worker) {
  (*static_cast<const Body*>(body))(begin, end, worker);
}

template <class Body>
void run_each(const void* body, Size begin, Size end, int worker) {
  for (Size i = begin; i < end; ++i) (*static_cast<const Body*>(body))(i, worker);
}

// body(begin, end, worker). No result may depend on which worker takes an item.
template <class Body>
void for_each_range(const Workers& workers, Size items, Size cycles, const Body& body) {
  workers.share(items, cycles, false, run_range<Body>, &body);
}

// body(item, worker), likewise.
template <class Body>
void for_each(const Workers& workers, Size items, Size cycles, bool uneven, const Body& body) {
  workers.share(items, cycles, uneven, run_each<Body>, &body);
}

template <Itemwise T>
void launch(Workers& workers, const T& shared) {
  const Range range = shared.range();
  // Long rows are walked in long runs; short ones are split so that each of several threads keeps its
  // columns. An item that is long by itself needs no company.
  constexpr int kLongItem = 1 << 18;
  const bool in_long_runs =
      workers.count() == 1 || range.columns >= 4096 || Size{range.rows} * range.cost < 8;
  const int chunk = !Vectorised<T> && range.cost >= kLongItem ? 1 : in_long_runs ? 256 : 16;
  const Size cycles = Size{range.rows} * range.columns * range.cost;
  for_each(workers, pieces(range.columns, chunk), cycles, false, [&](Size piece, int /*worker*/) {
    const T op = shared;  // a local copy, which stores cannot alias
    const int begin = static_cast<int>(piece) * chunk, end = begin + lesser(chunk, range.columns - begin);
    for (int row = 0; row < range.rows; ++row) {
      int column = begin;
      if constexpr (Vectorised<T>) {
        for (; column + kVectorWidth <= end; column += kVectorWidth) op.template at<Vector>(row, column);
        for (; column < end; ++column) op.template at<float>(row, column);
      } else if constexpr (Crewed<T>) {
        for (; column < end; ++column) op.by(Alone{}, row, column);
      } else {
        for (; column < end; ++column) op.at(row, column);
      }
    }
  });
}

}  // namespace ndprop::cpu::ND_ISA
