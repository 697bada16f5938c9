#pragma once
// Intel's tile instructions, as assembly: the compilers' macros take no template argument and do not
// tell the optimiser which memory they use. A tile register holds up to 16 rows of 64 bytes.
#include "kernels/cpu/simd.hpp"

namespace ndprop::cpu::ND_ISA::amx {

struct Shape {
  std::uint8_t rows, bytes;
};

// The thread's eight tiles have these shapes while this lives.
class Tiles {
 public:
  ND_INLINE explicit Tiles(const Shape (&shapes)[8]) {
    alignas(64) std::uint8_t config[64] = {1};
    for (int i = 0; i < 8; ++i) {
      config[16 + 2 * i] = shapes[i].bytes;
      config[48 + i] = shapes[i].rows;
    }
    asm volatile("ldtilecfg %0" ::"m"(config));
  }
  Tiles(const Tiles&) = delete;
  Tiles& operator=(const Tiles&) = delete;
  ND_INLINE ~Tiles() { asm volatile("tilerelease"); }
};

template <int Tile>
ND_INLINE void load(const void* rows, Size pitch = 64) {
  asm volatile("tileloadd (%0,%1,1), %%tmm%c2" ::"r"(rows), "r"(pitch), "i"(Tile) : "memory");
}

template <int Tile>
ND_INLINE void store(void* rows) {
  asm volatile("tilestored %%tmm%c2, (%0,%1,1)" ::"r"(rows), "r"(Size{64}), "i"(Tile) : "memory");
}

template <int Tile>
ND_INLINE void zero() {
  asm volatile("tilezero %%tmm%c0" ::"i"(Tile));
}

// Sum += Left · Right. Sum has floats; each word of the others is a pair of bfloat16 along the depth.
template <int Sum, int Left, int Right>
ND_INLINE void multiply_add() {
  asm volatile("tdpbf16ps %%tmm%c2, %%tmm%c1, %%tmm%c0" ::"i"(Sum), "i"(Left), "i"(Right));
}

// Two vectors as pairs of bfloat16. Each value is its high part plus its low part, to 16 bits.
struct Split {
  Bits<Vector> high, low;

  ND_INLINE Split(Vector first, Vector second) {
    const Bits<Vector> a = (reinterpret<Bits<Vector>>(first) + 0x8000U) & 0xffff0000U,
                       b = (reinterpret<Bits<Vector>>(second) + 0x8000U) & 0xffff0000U;
    high = top_halves(a, b);
    low = top_halves(first - reinterpret<Vector>(a), second - reinterpret<Vector>(b));
  }

  template <class V>
  static ND_INLINE Bits<Vector> top_halves(V first, V second) {
    const __m512i downwards = _mm512_set4_epi32(0x0f0e, 0x0b0a, 0x0706, 0x0302);
    return reinterpret<Bits<Vector>>(_mm512_mask_shuffle_epi8(
        reinterpret<__m512i>(second), 0x3333333333333333, reinterpret<__m512i>(first), downwards));
  }
};

}  // namespace ndprop::cpu::ND_ISA::amx
