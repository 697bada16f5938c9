#pragma once
// The shapes of pictures and of the layers over them. Images are columns: [channel][y][x][column].
#include "kernels/math/number.hpp"

namespace ndprop {

struct Volume {
  int channels = 1, height = 1, width = 1;

  ND_INLINE int area() const { return height * width; }
  ND_INLINE int size() const { return channels * area(); }
  ND_INLINE bool operator==(const Volume& other) const {
    return channels == other.channels && height == other.height && width == other.width;
  }
};

// A square window that slides over `in`, and gives a pixel of `out` at each stop.
struct Sliding {
  static constexpr int kOutside = -1;
  Volume in, out;
  int size, stride, padding, columns;

  ND_INLINE int taps() const { return in.channels * size * size; }
  // The pixel of a channel that lies under (ky, kx) of the window for (y, x), or kOutside.
  ND_INLINE int pixel_under(int y, int x, int ky, int kx) const {
    const int v = y * stride + ky - padding, u = x * stride + kx - padding;
    return v >= 0 && v < in.height && u >= 0 && u < in.width ? v * in.width + u : kOutside;
  }
};

}  // namespace ndprop
