#pragma once
// Convolutions as matrix products. A vector holds one pixel of several images, so the inputs under a window
// are whole rows: they are copied to a panel that stays in the first-level cache, and all filters pass over
// it.
#include "kernels/cpu/ops/winograd.hpp"

namespace ndprop::cpu::ND_ISA {

// For each tap of the window at this stop, its row of the input, or kOutside.
inline void rows_under(const Sliding& window, int stop, int* rows) {
  const int area = window.size * window.size, y = stop / window.out.width, x = stop % window.out.width;
  for (int ky = 0; ky < window.size; ++ky) {
    for (int kx = 0; kx < window.size; ++kx) {
      const int pixel = window.pixel_under(y, x, ky, kx),
                step = pixel == Sliding::kOutside ? 0 : window.in.area();
      int* own = rows + ky * window.size + kx;
      for (int channel = 0; channel < window.in.channels; ++channel)
        own[channel * area] = pixel + channel * step;
    }
  }
}

// body(panel, rows, stop, first column) at each stop of each piece of the columns. A piece stays with one
// worker.
template <class Body>
void for_each_stop(Workers& workers, const Sliding& window, int depth, const Body& body) {
  const Size floats = (depth + pieces(window.taps(), kPanel)) * kPanel;
  float* scratch = workers.scratch(floats * workers.count());
  const Size cycles = Size{window.out.size()} * window.taps() * window.columns / kVectorWidth;
  for_each(workers, pieces(window.columns, kPanel), cycles, false, [&](Size piece, int worker) {
    float* own = scratch + floats * worker;
    int* rows = reinterpret_cast<int*>(own + Size{depth} * kPanel);
    for (int stop = 0; stop < window.out.area(); ++stop) {
      rows_under(window, stop, rows);
      body(reinterpret_cast<Vector*>(own), rows, stop, static_cast<int>(piece) * kPanel);
    }
  });
}

ND_INLINE void load_panel_row(Vector* to, const float* from, int count) {
  to[0] = load_some<Vector>(from, count);
  to[1] = count > kVectorWidth ? load_some<Vector>(from + kVectorWidth, count - kVectorWidth) : Vector{};
}

inline void launch(Workers& workers, const Conv& shared) {
  if (winograd::suits(shared.window)) return winograd::launch(workers, shared);
  for_each_stop(workers, shared.window, shared.window.taps(),
                [&](Vector* panel, const int* rows, int stop, int column) {
                  const Conv op = shared;
                  const int taps = op.window.taps(), count = op.window.columns - column;
                  const Size columns = op.window.columns, area = op.window.out.area();
                  for (int k = 0; k < taps; ++k) {
                    if (rows[k] == Sliding::kOutside)
                      panel[2 * k] = panel[2 * k + 1] = Vector{};
                    else
                      load_panel_row(panel + 2 * k, op.in + rows[k] * columns + column, count);
                  }
                  multiply_panel<2>(
                      {op.weight, taps, 1}, op.bias, 0, op.window.out.channels, panel, taps,
                      [&](int filter, int i, Vector v) ND_INLINE_LAMBDA {
                        store_some(op.out + (filter * area + stop) * columns + column + i * kVectorWidth,
                                   op.relu ? greater(Vector{}, v) : v, count - i * kVectorWidth);
                      });
                });
}

inline void launch(Workers& workers, const ConvInputGrad& shared) {
  if (winograd::suits(shared.window)) return winograd::launch(workers, shared);
  for_each_stop(
      workers, shared.window, shared.window.out.channels,
      [&](Vector* panel, const int* rows, int stop, int column) {
        const ConvInputGrad op = shared;
        const int taps = op.window.taps(), filters = op.window.out.channels,
                  count = op.window.columns - column;
        const Size columns = op.window.columns, area = op.window.out.area();
        for (int filter = 0; filter < filters; ++filter)
          load_panel_row(panel + 2 * filter, op.grad_out + (filter * area + stop) * columns + column, count);
        multiply_panel<2>({op.weight, 1, taps}, nullptr, 0, taps, panel, filters,
                          [&](int k, int i, Vector v) ND_INLINE_LAMBDA {
                            if (rows[k] != Sliding::kOutside)
                              accumulate_some(op.grad_in + rows[k] * columns + column + i * kVectorWidth, v,
                                              count - i * kVectorWidth);
                          });
      });
}

// A weight's gradient is the dot product of its filter's gradients and its tap's inputs, over all stops and
// columns. These are cut into stretches that fit the cache, and four filters meet three taps in registers.
class WeightGradStretch {
 public:
  static constexpr int kLength = 96, kPitch = kLength + 1, kFiltersAtOnce = 4, kTapsAtOnce = 3;

  static Size padded_filters(const Sliding& window) {
    return pieces(window.out.channels, kFiltersAtOnce) * kFiltersAtOnce;
  }
  static Size vectors_in_all(const Sliding& window) {
    return window.out.area() * pieces(window.columns, kVectorWidth);
  }

  // `grads` has room for [padded filter][kPitch].
  WeightGradStretch(const ConvWeightGrad& op, Size first, Vector* grads)
      : op_(op),
        grads_(grads),
        length_(static_cast<int>(lesser<Size>(kLength, vectors_in_all(op.window) - first))) {
    const Sliding& window = op.window;
    const Size across = pieces(window.columns, kVectorWidth);
    for (int j = 0; j < length_; ++j) {
      const int stop = static_cast<int>((first + j) / across);
      places_[j] = {stop / window.out.width, stop % window.out.width,
                    static_cast<int>((first + j) % across) * kVectorWidth};
    }
    for (Size filter = 0; filter < padded_filters(window); ++filter) {
      for (int j = 0; j < length_; ++j) {
        const Size row = filter * window.out.area() + places_[j].y * window.out.width + places_[j].x;
        grads[filter * kPitch + j] = filter < window.out.channels ? vector_at(op.grad_out, row, j) : Vector{};
      }
    }
  }

  void add_biases() const {
    for (int filter = 0; filter < op_.window.out.channels; ++filter) {
      Vector sum{};
      for (int j = 0; j < length_; ++j) sum += grads_[filter * kPitch + j];
      op_.grad_bias[filter] += sum_elements(sum);
    }
  }

  void add_taps(int first_tap) const {
    const int taps = op_.window.taps(), filters = op_.window.out.channels;
    Vector inputs[kLength][kTapsAtOnce];
    for (int t = 0; t < kTapsAtOnce; ++t) gather_tap(lesser(first_tap + t, taps - 1), &inputs[0][t]);
    for (int filter = 0; filter < filters; filter += kFiltersAtOnce) {
      Vector sums[kFiltersAtOnce][kTapsAtOnce] = {};
      const Vector* grads = grads_ + filter * kPitch;
      for (int j = 0; j < length_; ++j) {
#pragma GCC unroll 12
        for (int i = 0; i < kFiltersAtOnce * kTapsAtOnce; ++i)
          sums[i / kTapsAtOnce][i % kTapsAtOnce] +=
              grads[i / kTapsAtOnce * kPitch + j] * inputs[j][i % kTapsAtOnce];
      }
#pragma GCC unroll 12
      for (int i = 0; i < kFiltersAtOnce * kTapsAtOnce; ++i) {
        const int f = i / kTapsAtOnce, t = i % kTapsAtOnce;
        if (filter + f < filters && first_tap + t < taps)
          op_.grad_weight[Size{filter + f} * taps + first_tap + t] += sum_elements(sums[f][t]);
      }
    }
  }

 private:
  struct Place {
    int y, x, column;
  };

  ND_INLINE Vector vector_at(const float* values, Size row, int j) const {
    return load_some<Vector>(values + row * op_.window.columns + places_[j].column,
                             op_.window.columns - places_[j].column);
  }

  ND_INLINE void gather_tap(int tap, Vector* to) const {
    const Sliding window = op_.window;
    const int ky = tap / window.size % window.size, kx = tap % window.size;
    const Size first_row = Size{tap / (window.size * window.size)} * window.in.area();
    for (int j = 0; j < length_; ++j) {
      const int pixel = window.pixel_under(places_[j].y, places_[j].x, ky, kx);
      to[j * kTapsAtOnce] = pixel == Sliding::kOutside ? Vector{} : vector_at(op_.in, first_row + pixel, j);
    }
  }

  ConvWeightGrad op_;
  const Vector* grads_;
  int length_;
  Place places_[kLength];
};

inline void launch(Workers& workers, const ConvWeightGrad& op) {
  if (winograd::suits(op.window)) return winograd::launch(workers, op);
  using Stretch = WeightGradStretch;
  const Size floats = Stretch::padded_filters(op.window) * Stretch::kPitch * kVectorWidth,
             vectors = Stretch::vectors_in_all(op.window);
  float* scratch = workers.scratch(floats * workers.count());
  for_each_range(workers, pieces(op.window.taps(), Stretch::kTapsAtOnce),
                 vectors * op.window.taps() * op.window.out.channels, [&](Size begin, Size end, int worker) {
                   for (Size first = 0; first < vectors; first += Stretch::kLength) {
                     const Stretch stretch(op, first, reinterpret_cast<Vector*>(scratch + floats * worker));
                     if (begin == 0) stretch.add_biases();
                     for (Size piece = begin; piece < end; ++piece)
                       stretch.add_taps(static_cast<int>(piece) * Stretch::kTapsAtOnce);
                   }
                 });
}

}  // namespace ndprop::cpu::ND_ISA
