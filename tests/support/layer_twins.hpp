#pragma once
// Plain double-precision twins of the layers. Arrays are [channel][y][x][column].
#include "kernels/ops/plain_layers.hpp"
#include "tests/support/twin.hpp"

namespace ndprop::twin {

// out[channel][y][x][column] = value(channel, column, what lies under the window as (channel, ky, kx) ->
// optional).
template <class Value>
Floats slide(const Floats& in, const Sliding& w, const Value& value) {
  Floats out;
  for (int i = 0; i < w.out.size() * w.columns; ++i) {
    const int column = i % w.columns, row = i / w.columns, x = row % w.out.width,
              y = row / w.out.width % w.out.height;
    const auto under = [&](int channel, int k, double outside) -> double {
      const int v = y * w.stride - w.padding + k / w.size, u = x * w.stride - w.padding + k % w.size;
      if (v < 0 || u < 0 || v >= w.in.height || u >= w.in.width) return outside;
      return in[((channel * w.in.height + v) * w.in.width + u) * w.columns + column];
    };
    out.push_back(static_cast<float>(value(row / w.out.area(), under)));
  }
  return out;
}

inline Floats convolve(const std::vector<Floats>& in, const Sliding& w, bool relu) {
  return slide(in[0], w, [&](int filter, const auto& under) {
    double sum = in[2][filter];
    for (int tap = 0; tap < w.taps(); ++tap)
      sum += in[1][filter * w.taps() + tap] * under(tap / (w.size * w.size), tap % (w.size * w.size), 0);
    return relu ? std::max(sum, 0.0) : sum;
  });
}

inline Floats pool(const Floats& in, const Sliding& w, bool takes_max) {
  return slide(in, w, [&](int channel, const auto& under) {
    double sum = 0, best = -HUGE_VAL;
    for (int k = 0; k < w.size * w.size; ++k) {
      sum += under(channel, k, 0);
      best = std::max(best, under(channel, k, -HUGE_VAL));
    }
    return takes_max ? best : sum / (w.size * w.size);
  });
}

// Two groups of three channels of six pixels.
inline Floats group_norm(const std::vector<Floats>& in, std::size_t columns, bool relu) {
  Floats out;
  for (std::size_t i = 0; i < in[0].size(); ++i) {
    const std::size_t row = i / columns;
    double mean = 0, square = 0;
    for (std::size_t other = row / 18 * 18; other < row / 18 * 18 + 18; ++other) {
      const double value = in[0][other * columns + i % columns];
      mean += value / 18;
      square += value * value / 18;
    }
    const double value =
        (in[0][i] - mean) / std::sqrt(square - mean * mean + 1e-5) * in[1][row / 6] + in[2][row / 6];
    out.push_back(static_cast<float>(relu ? std::max(value, 0.0) : value));
  }
  return out;
}

// Pictures of 3×2×width under their affine maps. Each pixel is spread by a tent of radius 1.
inline Floats warped(const Floats& in, std::size_t columns) {
  const int width = columns == 0 ? 0 : static_cast<int>(in.size() / columns / 6);
  const double centre = (width - 1) / 2.0;
  Floats out;
  for (std::size_t i = 0; i < in.size(); ++i) {
    const int row = static_cast<int>(i / columns), column = static_cast<int>(i % columns);
    const auto draw = [&](int which) { return 2.0 * uniform<float>(subkey(0, column), which) - 1; };
    const double x = row % width - centre, y = row / width % 2 == 0 ? -0.5 : 0.5;
    const double u = centre + x + (draw(0) * x + draw(1) * y) / 4 + draw(2),
                 v = 0.5 + y + (draw(3) * x + draw(4) * y) / 4 + draw(5);
    const auto tent = [](double distance) { return std::max(0.0, 1 - std::abs(distance)); };
    double sum = 0;
    for (int top = 0; top < 2; ++top)
      for (int left = 0; left < width; ++left)
        sum += tent(u - left) * tent(v - top) *
               std::floor(in[(column * 6 + row / width / 2 * 2 + top) * width + left]);
    out.push_back(static_cast<float>((sum / 255 - 0.5) / 0.25));
  }
  return out;
}

// The cases in which each output comes from one input.
inline Floats itemwise_layer(const std::string& kind, const Floats& in, std::size_t columns) {
  Floats out;
  for (std::size_t i = 0; i < in.size(); ++i) {
    const std::size_t row = i / columns, column = i % columns;
    if (kind == "residual") out.push_back(in[i] > 0 ? 2 * in[i] : in[i]);
    if (kind == "regroup") out.push_back(in[(row % 2 * 3 + row / 2) * columns + column]);
    if (kind == "dropout") out.push_back(uniform<float>(subkey(3, column), row) < 0.25F ? 0 : in[i] / 0.75F);
    if (kind == "pictures") out.push_back((std::floor(in[column * 30 + row]) / 255 - 0.5F) / 0.25F);
  }
  return out;
}

}  // namespace ndprop::twin
