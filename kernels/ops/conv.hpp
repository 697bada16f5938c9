#pragma once
// A convolution of any size, stride and padding. Each at() is a GPU thread; the CPU has tiled launchers.
#include "kernels/ops/volume.hpp"

namespace ndprop {

struct Conv {
  Sliding window;
  const float *in, *weight, *bias;  // weight is [filter][channel][y][x]
  bool relu;
  float* out;

  ND_INLINE Range range() const { return {window.out.size(), window.columns, window.taps()}; }
  ND_INLINE void at(int row, int column) const {
    const int filter = row / window.out.area(), y = row % window.out.area() / window.out.width,
              x = row % window.out.width;
    const int window_area = window.size * window.size;
    float sum = bias[filter];
    for (int k = 0; k < window_area; ++k) {
      const int pixel = window.pixel_under(y, x, k / window.size, k % window.size);
      if (pixel == Sliding::kOutside) continue;
      for (Size channel = 0; channel < window.in.channels; ++channel)
        sum += weight[Size{filter} * window.taps() + channel * window_area + k] *
               in[(channel * window.in.area() + pixel) * window.columns + column];
    }
    out[Size{row} * window.columns + column] = relu ? greater(0.0F, sum) : sum;
  }
};

struct ConvInputGrad {
  Sliding window;
  const float *weight, *grad_out;
  float* grad_in;

  ND_INLINE Range range() const { return {window.in.size(), window.columns, window.taps()}; }
  // An input pixel gathers from the windows that cover it.
  ND_INLINE void at(int row, int column) const {
    const int channel = row / window.in.area(), v = row % window.in.area() / window.in.width,
              u = row % window.in.width;
    const int window_area = window.size * window.size;
    float sum = 0;
    for (int k = 0; k < window_area; ++k) {
      const int top = v + window.padding - k / window.size, left = u + window.padding - k % window.size;
      const int y = top / window.stride, x = left / window.stride;
      if (top < 0 || left < 0 || y * window.stride != top || x * window.stride != left ||
          y >= window.out.height || x >= window.out.width)
        continue;
      const int stop = y * window.out.width + x, tap = channel * window_area + k;
      for (Size filter = 0; filter < window.out.channels; ++filter)
        sum += weight[filter * window.taps() + tap] *
               grad_out[(filter * window.out.area() + stop) * window.columns + column];
    }
    grad_in[Size{row} * window.columns + column] += sum;
  }
};

struct ConvWeightGrad {
  Sliding window;
  const float *in, *grad_out;
  float *grad_weight, *grad_bias;
};

}  // namespace ndprop
