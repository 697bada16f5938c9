#pragma once
// A vector holds one pixel of several images, and F(4, 5) along rows gives the sums under two pools side by
// side, in 40 products a pool for the direct sum's 100. Over more than two channels F(2, 5) along columns
// repays its transforms too, and leaves 24. F(4, 5) both ways would leave 16, but rounds too coarsely.
#include "kernels/cpu/ops/minimal_filtering.hpp"
#include "kernels/cpu/transpose.hpp"

namespace ndprop::cpu::ND_ISA {

// Takes one vector of images through the layer.
class PooledWindows {
 public:
  using Across = winograd::FourOfFive;
  using Down = winograd::FineTwoOfFive;
  using Points = Across::Points;
  using Outputs = Across::Outputs;
  static constexpr int kPoints = Across::kPoints, kAllPoints = Down::kPoints * kPoints;
  static constexpr int kLines = kVectorWidth == 16 ? 4 : 2;  // of sums at once, as the registers allow

  static bool goes_both_ways(const ConvPool& op) { return op.channels > 2; }
  static Size weight_floats(const ConvPool& op) {
    return pieces(Size{op.filters} * op.channels, kVectorWidth) * kVectorWidth * kAllPoints;
  }
  static Size input_vectors(const ConvPool& op) {
    return Size{op.channels} * (goes_both_ways(op) ? kAllPoints : kPoints * op.side);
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
      if (goes_both_ways(op))
        winograd::transform_rectangle<Down::by_g, Across::by_g, kWindow, kWindow>(get, put);
      for (int y = 0; y < kWindow && !goes_both_ways(op); ++y) {
        const Points row =
            Across::by_g(winograd::line_of<kWindow>([&](int x) ND_INLINE_LAMBDA { return get(y, x); }));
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
    for (int x = 0; x < op_.pooled(); x += 2) {
      for (int row = 0; row < op_.channels * op_.side; ++row) {
        const Points line = Across::by_b(
            winograd::line_of<kPoints>([&](int i) ND_INLINE_LAMBDA { return pixel(row, 2 * x + i); }));
#pragma GCC unroll 8
        for (int point = 0; point < kPoints; ++point) inputs_[row * kPoints + point] = line[point];
      }
      in_groups<kLines / 2>([&]<int Filters>(int filter) ND_INLINE_LAMBDA {
        for (int y = 0; y < op_.pooled(); ++y) {
          if (op_.channels == 1)
            sum_rows<Filters, 1>(filter, y, x);
          else
            sum_rows<Filters, 2>(filter, y, x);
        }
      });
    }
  }

  ND_INLINE void both_ways() const {
    constexpr int kLenetChannels = 6;
    for (int y = 0; y < op_.pooled(); ++y) {
      for (int x = 0; x < op_.pooled(); x += 2) {
        for (int channel = 0; channel < op_.channels; ++channel)
          winograd::transform_rectangle<Down::by_b, Across::by_b, Down::kPoints, kPoints>(
              [&](int v, int u) ND_INLINE_LAMBDA { return pixel(channel * op_.side + 2 * y + v, 2 * x + u); },
              [&](int v, int u, Vector value)
                  ND_INLINE_LAMBDA { inputs_[channel * kAllPoints + v * kPoints + u] = value; });
        in_groups<kLines>([&]<int Filters>(int filter) ND_INLINE_LAMBDA {
          if (op_.channels == kLenetChannels)
            sum_both_ways<Filters, kLenetChannels>(filter, y, x);
          else
            sum_both_ways<Filters, kAnyChannels>(filter, y, x);
        });
      }
    }
  }

 private:
  static constexpr int kAnyChannels = 0;

  // `row` counts through all channels. What lies past the edge serves only a pool that is not wanted.
  ND_INLINE Vector pixel(int row, int x) const {
    return load_some<Vector>(op_.in + Size{row * op_.side + lesser(x, op_.side - 1)} * op_.columns + column_,
                             live_);
  }

  template <int Most, class Body>
  ND_INLINE void in_groups(const Body& body) const {
    int filter = 0;
    for (; filter + Most <= op_.filters; filter += Most) body.template operator()<Most>(filter);
    if constexpr (Most > 1)
      for (; filter < op_.filters; ++filter) body.template operator()<1>(filter);
  }

  // The pools at x and x + 1 of row y, from their two rows of sums.
  ND_INLINE void finish(int filter, int y, int x, Outputs upper, Outputs lower) const {
    const ConvPool op = op_;
    const Size index = filter * filter_pitch_ + Size{y * op.pooled() + x} * op.columns + column_;
    const int corner = 2 * (y * op.side + x);
    op.finish(index, live_, corner, upper[0], upper[1], lower[0], lower[1]);
    if (x + 1 < op.pooled())
      op.finish(index + op.columns, live_, corner + 2, upper[2], upper[3], lower[2], lower[3]);
  }

  // Not inlined, or the compiler would copy all the weights to the stack before the loop round it.
  template <int Filters, int Channels>
  __attribute__((noinline)) void sum_rows(int filter, int y, int x) const {
    const float* weights = weights_ + Size{filter} * Channels * kAllPoints;
    const Vector* inputs = inputs_ + Size{2} * y * kPoints;
    const Size plane = Size{op_.side} * kPoints;
    const auto add = [&](int point, Vector* sums) ND_INLINE_LAMBDA {
#pragma GCC unroll 4
      for (int i = 0; i < 2 * Filters; ++i)
        if (point == Across::kPointOne) sums[i] = splat<Vector>(op_.bias[filter + i / 2]);
#pragma GCC unroll 2
      for (int channel = 0; channel < Channels; ++channel) {
        Vector upper = held(inputs[channel * plane + point]);
#pragma GCC unroll 5
        for (int ky = 0; ky < kWindow; ++ky) {
          const Vector lower = held(inputs[channel * plane + (ky + 1) * kPoints + point]);
#pragma GCC unroll 2
          for (int f = 0; f < Filters; ++f) {
            const float weight = weights[(f * Channels + channel) * kAllPoints + ky * kPoints + point];
            sums[2 * f] += weight * upper;
            sums[2 * f + 1] += weight * lower;
          }
          upper = lower;
        }
      }
    };
    Outputs rows[2 * Filters];
    Across::by_a(add, rows);
#pragma GCC unroll 2
    for (int f = 0; f < Filters; ++f) finish(filter + f, y, x, rows[2 * f], rows[2 * f + 1]);
  }

  template <int Filters, int Channels>
  __attribute__((noinline)) void sum_both_ways(int filter, int y, int x) const {
    const Size channels = Channels == kAnyChannels ? op_.channels : Channels;
    winograd::Line<Down::kOutputs> columns[Filters][kPoints];
    for (int column = 0; column < kPoints; ++column) {
      const Vector* inputs = inputs_ + column;
      const float* weights = weights_ + filter * channels * kAllPoints + column;
      Down::Points sums[Filters] = {};
#pragma GCC unroll 6
      for (Size channel = 0; channel < channels; ++channel) {
#pragma GCC unroll 6
        for (int point = 0; point < Down::kPoints; ++point) {
          const Vector value = held(inputs[channel * kAllPoints + point * kPoints]);
#pragma GCC unroll 4
          for (int f = 0; f < Filters; ++f)
            sums[f].at[point] += weights[(f * channels + channel) * kAllPoints + point * kPoints] * value;
        }
      }
#pragma GCC unroll 4
      for (int f = 0; f < Filters; ++f) columns[f][column] = Down::by_a(sums[f]);
    }
    for (int f = 0; f < Filters; ++f) {
      const auto add = [&](int point, Vector* sums) ND_INLINE_LAMBDA {
#pragma GCC unroll 2
        for (int row = 0; row < 2; ++row) {
          const Vector term = columns[f][point][row];
          sums[row] = point == kPoints - 1         ? sums[row] + term
                      : point == Across::kPointOne ? term + op_.bias[filter + f]
                                                   : term;
        }
      };
      Outputs rows[2];
      Across::by_a(add, rows);
      finish(filter + f, y, x, rows[0], rows[1]);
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
    if (Windows::goes_both_ways(op))
      windows.both_ways();
    else
      windows.by_rows();
  });
}

}  // namespace ndprop::cpu::ND_ISA
