#pragma once
// A number type of several vectors. A formula then issues each of its steps for all of them before
// the next step, which hides the latency of long chains such as a sigmoid's.
#include "kernels/cpu/simd.hpp"

namespace ndprop::cpu::ND_ISA {

inline constexpr int kPacked = 4, kPackWidth = kPacked * kVectorWidth;

template <class T>
struct Pack {
  T part[kPacked];
};

template <class T>
ND_INLINE T part_of(const Pack<T>& pack, int i) {
  return pack.part[i];
}
template <class T>
ND_INLINE T part_of(T scalar, int /*i*/) {
  return scalar;
}

template <class A, class B>
concept EitherIsPack = requires(A a) {
  a.part;
}
|| requires(B b) { b.part; };

#define ND_PACK_OPERATOR(op)                                                                             \
  template <class A, class B>                                                                            \
  requires EitherIsPack<A, B> ND_INLINE auto operator op(const A& a, const B& b) {                       \
    return Pack<decltype(part_of(a, 0) op part_of(b, 0))>{                                               \
        {part_of(a, 0) op part_of(b, 0), part_of(a, 1) op part_of(b, 1), part_of(a, 2) op part_of(b, 2), \
         part_of(a, 3) op part_of(b, 3)}};                                                               \
  }
ND_PACK_OPERATOR(+)
ND_PACK_OPERATOR(-)
ND_PACK_OPERATOR(*)
ND_PACK_OPERATOR(/)

#undef ND_PACK_OPERATOR

using Vectors = Pack<Vector>;

// {make(0), make(1), …}
template <class Make>
ND_INLINE auto gather(const Make& make) {
  return Pack<decltype(make(0))>{{make(0), make(1), make(2), make(3)}};
}

ND_INLINE Vectors lesser(const Vectors& a, const Vectors& b) {
  return gather([&](int i) { return ndprop::lesser(a.part[i], b.part[i]); });
}
ND_INLINE Vectors greater(const Vectors& a, const Vectors& b) {
  return gather([&](int i) { return ndprop::greater(a.part[i], b.part[i]); });
}
ND_INLINE Vectors add_to_exponent(const Vectors& x, const Vectors& shifted) {
  return gather([&](int i) { return ndprop::add_to_exponent(x.part[i], shifted.part[i]); });
}
ND_INLINE Vectors if_at_most(const Vectors& a, const Vectors& b, const Vectors& value) {
  return gather([&](int i) { return ndprop::if_at_most(a.part[i], b.part[i], value.part[i]); });
}
using ndprop::greater;
using ndprop::lesser;

// These touch the first `count` elements only.
ND_INLINE Vectors load_pack(const float* from, int count) {
  if (count >= kPackWidth) return gather([&](int i) { return load<Vector>(from + i * kVectorWidth); });
  return gather([&](int i) { return load_some<Vector>(from + i * kVectorWidth, count - i * kVectorWidth); });
}
ND_INLINE void store_pack(float* to, const Vectors& values, int count) {
#pragma GCC unroll 4
  for (int i = 0; i < kPacked; ++i) {
    if (count >= kPackWidth)
      store(to + i * kVectorWidth, values.part[i]);
    else
      store_some(to + i * kVectorWidth, values.part[i], count - i * kVectorWidth);
  }
}
ND_INLINE void accumulate_pack(float* to, const Vectors& values, int count) {
  store_pack(to, load_pack(to, count) + values, count);
}

ND_INLINE void prefetch_pack(const float* from) {
#pragma GCC unroll 4
  for (int i = 0; i < kPackWidth; i += 16) __builtin_prefetch(from + i);
}

}  // namespace ndprop::cpu::ND_ISA
