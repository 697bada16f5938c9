#pragma once
// The gradient of a first layer's weights, with images as they lie: a vector holds one pixel of several.
// Each image's pool has another winner, so the pixels under it are chosen by two blends, of rows and then of
// columns. That is 16 operations for a row of 5 taps and a whole vector of images.
#include "kernels/cpu/simd.hpp"

namespace ndprop::cpu::ND_ISA {

class BlendedWeightGrad {
 public:
  // With narrower vectors, and without mask registers, it costs more than visiting the winners one by one.
  static bool suits(const ConvPoolGrad& op) {
    return kVectorWidth == 16 && op.forward.channels == 1 && !op.grad_in;
  }

  static void launch(Workers& workers, const ConvPoolGrad& op) {
    const ConvPool& forward = op.forward;
    const Size cycles = Size{forward.filters} * forward.side * forward.side * forward.columns / 2;
    for_each(workers, pieces(forward.filters, kFilters), cycles, false, [&](Size piece, int /*worker*/) {
      const int filter = static_cast<int>(piece) * kFilters;
      if (filter + kFilters <= forward.filters) return add_filters<kFilters>(op, filter);
      for (int one = filter; one < forward.filters; ++one) add_filters<1>(op, one);
    });
  }

 private:
  static constexpr int kFilters = 3, kMostPlaces = 48;

  // A pooled output of one filter, in a vector of images.
  struct Winner {
    Vector grad;
    Elements is_lower, is_right;
  };

  template <int Filters>
  static void add_filters(const ConvPoolGrad op, int filter) {
    const ConvPool& forward = op.forward;
    const int pooled = forward.pooled(), places = pooled * pooled;
    Vector sums[kWindow][Filters][kWindow] = {}, biases[Filters] = {};
    for (int column = 0; column < forward.columns; column += kVectorWidth) {
      const int count = forward.columns - column;
      for (int first = 0; first < places; first += kMostPlaces) {
        const int length = lesser(kMostPlaces, places - first);
        Winner winners[kMostPlaces][Filters];
        const float* corners[kMostPlaces];
        for (int i = 0, y = first / pooled, x = first % pooled; i < length; ++i) {
          const int corner = 2 * (y * forward.side + x);
          if (++x == pooled) x = 0, ++y;
          corners[i] = forward.in + Size{corner} * forward.columns + column;
#pragma GCC unroll 4
          for (int f = 0; f < Filters; ++f) {
            const Size at = (Size{filter + f} * places + first + i) * forward.columns + column;
            const Vector offset = load_some<Vector>(forward.winner + at, count) - static_cast<float>(corner);
            const Vector grad = offset >= 0.0F ? load_some<Vector>(op.grad_out + at, count) : Vector{};
            const Vector side = splat<Vector>(static_cast<float>(forward.side));
            const Elements is_lower = at_least(offset, side);
            winners[i][f] = {grad, is_lower,
                             at_least(blend(is_lower, offset - side, offset), splat<Vector>(1))};
            biases[f] += grad;
          }
        }
        for (int ky = 0; ky < kWindow; ++ky) {
          if (count >= kVectorWidth)
            add_row<Filters>(forward, winners, corners, length, ky, kVectorWidth, sums[ky]);
          else
            add_row<Filters>(forward, winners, corners, length, ky, count, sums[ky]);
        }
      }
    }
    for (int f = 0; f < Filters; ++f) {
      op.grad_bias[filter + f] += sum_elements(biases[f]);
      for (int tap = 0; tap < kTaps; ++tap)
        op.grad_weight[(filter + f) * kTaps + tap] += sum_elements(sums[tap / kWindow][f][tap % kWindow]);
    }
  }

  template <int Filters>
  static ND_INLINE void add_row(const ConvPool& op, const Winner (*winners)[Filters],
                                const float* const* corners, int length, int ky, int count,
                                Vector (&totals)[Filters][kWindow]) {
    const Size columns = op.columns, pitch = op.side * columns;
    Vector sums[Filters][kWindow] = {};
    for (int i = 0; i < length; ++i) {
      const float* upper = corners[i] + ky * pitch;
      Vector left[Filters];
#pragma GCC unroll 6
      for (int x = 0; x <= kWindow; ++x) {
        const Vector above = held(load_some<Vector>(upper + x * columns, count)),
                     below = held(load_some<Vector>(upper + pitch + x * columns, count));
#pragma GCC unroll 4
        for (int f = 0; f < Filters; ++f) {
          const Winner& winner = winners[i][f];
          const Vector right = blend(winner.is_lower, below, above);
          if (x > 0) sums[f][x - 1] += winner.grad * blend(winner.is_right, right, left[f]);
          left[f] = right;
        }
      }
    }
#pragma GCC unroll 20
    for (int i = 0; i < Filters * kWindow; ++i)
      totals[i / kWindow][i % kWindow] += sums[i / kWindow][i % kWindow];
  }
};

}  // namespace ndprop::cpu::ND_ISA
