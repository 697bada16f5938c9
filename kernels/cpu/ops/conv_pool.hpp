#pragma once
// A vector holds one pixel of several images. The 2×2 sums that a pool compares are just the outputs of
// F(2, 5). Over several channels it is used in both directions, and takes 36 products for the direct sum's
// 100. Over one or two its transforms would cost what that saves, so it is used along rows alone, and
// takes 60.
#include "kernels/cpu/ops/minimal_filtering.hpp"
#include "kernels/cpu/transpose.hpp"

namespace ndprop::cpu::ND_ISA {

// Takes one vector of images through the layer.
class PooledWindows {
 public:
  using Scheme = winograd::TwoOfFive;
  using Sums = winograd::Line<Vector, Scheme::kPoints>;
  static constexpr int kPoints = Scheme::kPoints, kAllPoints = kPoints * kPoints;
  static constexpr int kFilters = kVectorWidth == 16 ? 4 : 2;  // at once, as the registers allow
  static constexpr int kPlaces = 2;                            // pooled outputs at once, likewise

  static bool is_square(const ConvPool& op) { return op.channels > 2; }
  static Size weight_floats(const ConvPool& op) {
    return pieces(Size{op.filters} * op.channels, kVectorWidth) * kVectorWidth * kAllPoints;
  }
  static Size input_vectors(const ConvPool& op) {
    return Size{op.channels} * kPoints * (is_square(op) ? kPoints * kPlaces : op.side);
  }

  // To [filter][channel][row, or its point][column's point].
  static void transform_weights(const ConvPool& op, float* to) {
    const Size pairs = Size{op.filters} * op.channels;
    memset(to, 0, sizeof(float) * weight_floats(op));
    for (Size first = 0; first < pairs; first += kVectorWidth) {
      Vector taps[kTaps], points[kAllPoints] = {};
      load_turned<kTaps>(op.weight + first * kTaps, pairs - first, taps);
      const auto put = [&](int y, int x, Vector u) ND_INLINE_LAMBDA { points[y * kPoints + x] = u; };
      const auto get = [&](int y, int x) ND_INLINE_LAMBDA { return taps[y * kWindow + x]; };
      if (is_square(op)) winograd::transform<Scheme::by_g, kWindow, kPoints>(get, put);
      for (int y = 0; y < kWindow && !is_square(op); ++y) {
        const Sums row =
            Scheme::by_g(winograd::line_of<kWindow>([&](int x) ND_INLINE_LAMBDA { return get(y, x); }));
        for (int x = 0; x < kPoints; ++x) put(y, x, row[x]);
      }
      accumulate_turned<kAllPoints>(to + first * kAllPoints, pairs - first, points);
    }
  }

  PooledWindows(const ConvPool& op, const float* weights, Vector* inputs, int column)
      : op_(op),
        weights_(weights),
        inputs_(inputs),
        column_(column),
        live_(op.columns - column),
        filter_pitch_(Size{op.pooled()} * op.pooled() * op.columns) {}

  ND_INLINE void by_rows() const {
    for (int x = 0; x < op_.pooled(); ++x) {
      for (int row = 0; row < op_.channels * op_.side; ++row) {
        const Sums line = Scheme::by_b(
            winograd::line_of<kPoints>([&](int i) ND_INLINE_LAMBDA { return pixel(row, 2 * x + i); }));
        memcpy(inputs_ + row * kPoints, &line, sizeof line);
      }
      in_groups([&]<int Filters>(int filter) ND_INLINE_LAMBDA {
        for (int y = 0; y < op_.pooled(); ++y) {
          if (op_.channels == 1)
            sum_rows<Filters, 1>(filter, y, place_of(y, x));
          else
            sum_rows<Filters, 2>(filter, y, place_of(y, x));
        }
      });
    }
  }

  ND_INLINE void by_squares() const {
    const int pooled = op_.pooled(), places = pooled * pooled;
    for (int first = 0; first < places; first += kPlaces) {
      // An odd one out is done twice.
      const int ys[kPlaces] = {first / pooled, lesser(first + 1, places - 1) / pooled},
                xs[kPlaces] = {first % pooled, lesser(first + 1, places - 1) % pooled};
      for (int i = 0; i < op_.channels * kPlaces; ++i) {
        const int top = i / kPlaces * op_.side + 2 * ys[i % kPlaces], left = 2 * xs[i % kPlaces];
        winograd::transform<Scheme::by_b, kPoints, kPoints>(
            [&](int y, int x) ND_INLINE_LAMBDA { return pixel(top + y, left + x); },
            [&](int y, int x, Vector v) ND_INLINE_LAMBDA {
              inputs_[(i / kPlaces * kPoints * kPoints + y * kPoints + x) * kPlaces + i % kPlaces] = v;
            });
      }
      const Place own[kPlaces] = {place_of(ys[0], xs[0]), place_of(ys[1], xs[1])};
      in_groups([&]<int Filters>(int filter) ND_INLINE_LAMBDA { sum_squares<Filters>(filter, own); });
    }
  }

 private:
  // `row` counts through all channels.
  ND_INLINE Vector pixel(int row, int x) const {
    return load_some<Vector>(op_.in + Size{row * op_.side + x} * op_.columns + column_, live_);
  }

  template <class Body>
  ND_INLINE void in_groups(const Body& body) const {
    int filter = 0;
    for (; filter + kFilters <= op_.filters; filter += kFilters) body.template operator()<kFilters>(filter);
    if constexpr (kFilters > 2)
      for (; filter + 2 <= op_.filters; filter += 2) body.template operator()<2>(filter);
    if (filter < op_.filters) body.template operator()<1>(filter);
  }

  // Aᵀ, a point at a time: two sums take one that belongs to the point 0, 1, −1, 2, −2 or ∞.
  static ND_INLINE void fold(int point, Vector sum, Vector& first, Vector& second) {
    constexpr float kValues[kPoints] = {0, 1, -1, 2, -2, 1};
    if (point == 0) first = sum;
    if (point > 0 && point < kPoints - 1) first += sum;
    if (point == 1) second = sum;
    if (point > 1) second += kValues[point] * sum;
  }

  // A pooled output: its index for the first filter, and where its windows start.
  struct Place {
    Size index;
    int corner;
  };
  ND_INLINE Place place_of(int y, int x) const {
    return {Size{y * op_.pooled() + x} * op_.columns + column_, 2 * (y * op_.side + x)};
  }

  ND_INLINE void finish(int filter, Place place, const Vector (&sums)[4]) const {
    const float bias = op_.bias[filter];
    op_.finish(filter * filter_pitch_ + place.index, live_, place.corner, sums[0] + bias, sums[1] + bias,
               sums[2] + bias, sums[3] + bias);
  }

  // Not inlined, or the compiler would copy all the weights to the stack before the loop round it.
  template <int Filters, int Channels>
  __attribute__((noinline)) void sum_rows(int filter, int y, Place place) const {
    const float* weights = weights_ + Size{filter} * Channels * kAllPoints;
    const Vector* inputs = inputs_ + Size{2} * y * kPoints;
    const Size plane = Size{op_.side} * kPoints;
    Vector outputs[Filters][4];
#pragma GCC unroll 6
    for (int point = 0; point < kPoints; ++point) {
      Vector sums[Filters][2] = {};
#pragma GCC unroll 2
      for (int channel = 0; channel < Channels; ++channel) {
        Vector upper = held(inputs[channel * plane + point]);
#pragma GCC unroll 5
        for (int ky = 0; ky < kWindow; ++ky) {
          const Vector lower = held(inputs[channel * plane + (ky + 1) * kPoints + point]);
#pragma GCC unroll 4
          for (int f = 0; f < Filters; ++f) {
            const float weight = weights[(f * Channels + channel) * kAllPoints + ky * kPoints + point];
            sums[f][0] += weight * upper;
            sums[f][1] += weight * lower;
          }
          upper = lower;
        }
      }
#pragma GCC unroll 8
      for (int i = 0; i < 2 * Filters; ++i)
        fold(point, sums[i / 2][i % 2], outputs[i / 2][i % 2 * 2], outputs[i / 2][i % 2 * 2 + 1]);
    }
#pragma GCC unroll 4
    for (int f = 0; f < Filters; ++f) finish(filter + f, place, outputs[f]);
  }

  template <int Filters>
  __attribute__((noinline)) void sum_squares(int filter, const Place* own) const {
    constexpr int kSums = Filters * kPlaces;
    const Size channels = op_.channels;
    Sums halves[kSums][2];
    for (int column = 0; column < kPoints; ++column) {
      Vector rows[kSums][2];
#pragma GCC unroll 6
      for (int point = 0; point < kPoints; ++point) {
        const Vector* in = inputs_ + (point * kPoints + column) * kPlaces;
        const float* weight = weights_ + filter * channels * kAllPoints + point * kPoints + column;
        Vector sums[kSums] = {};
#pragma GCC unroll 6
        for (Size channel = 0; channel < channels; ++channel, in += kAllPoints * kPlaces) {
          const Vector pixels[kPlaces] = {held(in[0]), held(in[1])};
#pragma GCC unroll 8
          for (int i = 0; i < kSums; ++i)
            sums[i] += weight[(i / kPlaces * channels + channel) * kAllPoints] * pixels[i % kPlaces];
        }
#pragma GCC unroll 8
        for (int i = 0; i < kSums; ++i) fold(point, sums[i], rows[i][0], rows[i][1]);
      }
#pragma GCC unroll 16
      for (int i = 0; i < 2 * kSums; ++i) halves[i / 2][i % 2].at[column] = rows[i / 2][i % 2];
    }
#pragma GCC unroll 8
    for (int i = 0; i < kSums; ++i) {
      const auto upper = Scheme::by_a(halves[i][0]), lower = Scheme::by_a(halves[i][1]);
      finish(filter + i / kPlaces, own[i % kPlaces], {upper[0], upper[1], lower[0], lower[1]});
    }
  }

  ConvPool op_;
  const float* weights_;
  Vector* inputs_;     // transformed
  int column_, live_;  // the first column, and how many there are from it on
  Size filter_pitch_;  // in the outputs
};

inline void launch(Workers& workers, const ConvPool& op) {
  using Windows = PooledWindows;
  const Size weight_floats = Windows::weight_floats(op),
             input_floats = Windows::input_vectors(op) * kVectorWidth,
             tiles = pieces(op.columns, kVectorWidth);
  float* weights = workers.scratch(weight_floats + input_floats * workers.count());
  Windows::transform_weights(op, weights);
  const Size cycles = tiles * op.channels * op.side * op.side * op.filters * kTaps / 2;
  for_each(workers, tiles, cycles, false, [&](Size piece, int worker) {
    const Windows windows(op, weights,
                          reinterpret_cast<Vector*>(weights + weight_floats + input_floats * worker),
                          static_cast<int>(piece) * kVectorWidth);
    if (Windows::is_square(op))
      windows.by_squares();
    else
      windows.by_rows();
  });
}

}  // namespace ndprop::cpu::ND_ISA
