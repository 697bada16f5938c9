#pragma once
// The GRU's gates on AVX-512: tanh within 6e-6, from 32 cubics that are looked up in registers. It
// needs no division, and half of its instructions go to the port that AMX leaves without arithmetic.
#include "kernels/cpu/pack.hpp"

namespace ndprop::cpu::ND_ISA {

// Piece i is centred on i / 4.
struct TanhCubics {
  alignas(64) float terms[4][32] = {};

  // Newton's interpolation through Chebyshev's points, multiplied out.
  constexpr TanhCubics() {
    constexpr double kPoints[4] = {-0.92387953, -0.38268343, 0.38268343, 0.92387953};
    for (int piece = 0; piece < 32; ++piece) {
      double x[4] = {}, y[4] = {}, cubic[4] = {};
      for (int i = 0; i < 4; ++i) {
        x[i] = (piece + kPoints[i] / 2) / 4;
        double exponential = 1;  // of 2x
        for (int n = 80; n > 0; --n) exponential = 1 + exponential * 2 * x[i] / n;
        y[i] = (exponential - 1) / (exponential + 1);
      }
      for (int order = 1; order < 4; ++order)
        for (int i = 3; i >= order; --i) y[i] = (y[i] - y[i - 1]) / (x[i] - x[i - order]);
      for (int i = 3; i >= 0; --i)
        for (int power = 3; power >= 0; --power)
          cubic[power] = (power > 0 ? cubic[power - 1] : y[i]) - x[i] * cubic[power];
      for (int power = 0; power < 4; ++power) terms[power][piece] = static_cast<float>(cubic[power]);
    }
  }
};

// Its members have names, since an array would not stay in registers.
class TanhTable {
 public:
  ND_INLINE Vector operator()(Vector x) const {
    constexpr float kQuarters =
        3145728.0F;  // 1.5 · 2^21: adding it leaves the nearest quarter in the low bits
    const Bits<Vector> bits = reinterpret<Bits<Vector>>(x);
    constexpr int kLeastMagnitude = 10;
    const Vector size = _mm512_maskz_range_ps(0xffff, x, splat<Vector>(7.87F), kLeastMagnitude);
    const auto piece = reinterpret<__m512i>(size + kQuarters);
    const Vector value =
        constant_[piece] + size * (linear_[piece] + size * (square_[piece] + size * cube_[piece]));
    return reinterpret<Vector>(reinterpret<Bits<Vector>>(value) ^ (bits & 0x80000000U));
  }

 private:
  static constexpr TanhCubics kCubics{};
  struct Term {
    Vector low, high;

    ND_INLINE explicit Term(int power)
        : low(load<Vector>(kCubics.terms[power])), high(load<Vector>(kCubics.terms[power] + kVectorWidth)) {}
    ND_INLINE Vector operator[](__m512i piece) const { return _mm512_permutex2var_ps(low, piece, high); }
  };
  Term constant_{0}, linear_{1}, square_{2}, cube_{3};
};

ND_INLINE Vectors hyperbolic_tangent(const Vectors& x) {
  const TanhTable table;
  return gather([&](int i) ND_INLINE_LAMBDA { return table(x.part[i]); });
}
ND_INLINE Vectors gate(const Vectors& x) { return 0.5F + 0.5F * hyperbolic_tangent(0.5F * x); }

}  // namespace ndprop::cpu::ND_ISA
