#pragma once
// Max and average pooling. An item is one channel of one image, so the backward pass needs no atomics.
#include <cfloat>

#include "kernels/layout/volume.hpp"

namespace ndprop {

// As in PyTorch, the first maximum wins, and an average counts the padding as zeros.
struct Pool {
  Sliding window;
  bool takes_max;
  const float* in;
  float* out;
  float* winner;  // like out: the pixel that gave the maximum; may be null

  ND_INLINE Range range() const { return {window.in.channels, window.columns, window.in.area()}; }
  ND_INLINE float share() const { return 1 / static_cast<float>(window.size * window.size); }

  // visit(pixel) for those of the window that lie inside the image.
  template <class Visit>
  ND_INLINE void each_pixel(int y, int x, const Visit& visit) const {
    const int top = y * window.stride - window.padding, left = x * window.stride - window.padding;
    for (int v = greater(top, 0); v < lesser(top + window.size, window.in.height); ++v)
      for (int u = greater(left, 0); u < lesser(left + window.size, window.in.width); ++u)
        visit(v * window.in.width + u);
  }

  template <class V>
  ND_INLINE void at_stop(int channel, int y, int x, int column) const {
    const Size columns = window.columns,
               to = ((Size{channel} * window.out.height + y) * window.out.width + x) * columns + column;
    const float* plane = in + Size{channel} * window.in.area() * columns + column;
    V sum{}, best = splat<V>(-FLT_MAX), place{};
    each_pixel(y, x, [&](int pixel) ND_INLINE_LAMBDA {
      const V value = load<V>(plane + pixel * columns);
      place = value > best ? splat<V>(static_cast<float>(pixel)) : place;
      best = greater(value, best);
      sum += value;
    });
    store(out + to, takes_max ? best + sum * 0.0F : sum * share());  // the second term keeps a NaN
    if (winner) store(winner + to, place);
  }

  template <class V>
  ND_INLINE void at(int channel, int column) const {
    for (int y = 0; y < window.out.height; ++y)
      for (int x = 0; x < window.out.width; ++x) at_stop<V>(channel, y, x, column);
  }
};

struct PoolGrad {
  Pool forward;
  const float* grad_out;
  float* grad_in;

  ND_INLINE Range range() const { return forward.range(); }
  template <class V>
  ND_INLINE void at(int channel, int column) const {
    const Sliding& window = forward.window;
    const Size columns = window.columns;
    float* plane = grad_in + Size{channel} * window.in.area() * columns + column;
    Size from = Size{channel} * window.out.area() * columns + column;
    for (int y = 0; y < window.out.height; ++y) {
      for (int x = 0; x < window.out.width; ++x, from += columns) {
        const V grad = load<V>(grad_out + from),
                place = forward.takes_max ? load<V>(forward.winner + from) : V{};
        forward.each_pixel(y, x, [&](int pixel) ND_INLINE_LAMBDA {
          const V if_won = place == static_cast<float>(pixel) ? grad : V{};
          accumulate(plane + pixel * columns, forward.takes_max ? if_won : grad * forward.share());
        });
      }
    }
  }
};

}  // namespace ndprop
