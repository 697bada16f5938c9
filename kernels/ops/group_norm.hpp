#pragma once
// Group normalisation, then ReLU if asked. It looks at one image at a time, so it does not depend on how a
// step is cut into shards.
#include <cmath>

#include "kernels/layout/volume.hpp"

namespace ndprop {

struct GroupNorm {
  static constexpr float kEpsilon = 1e-5F;  // PyTorch's
  Volume shape;
  int groups, columns;
  const float *in, *weight, *bias;  // the last two by channel
  bool relu;
  float *out, *mean, *inverse_deviation;  // the last two are [group][column]

  ND_INLINE int channels_each() const { return shape.channels / groups; }
  ND_INLINE float share() const { return 1 / static_cast<float>(channels_each() * shape.area()); }
  ND_INLINE Size start_of(int channel) const { return Size{channel} * shape.area() * columns; }
  template <class V>
  ND_INLINE void put(Size i, V value) const {
    store(out + i, relu ? greater(V{}, value) : value);
  }

  ND_INLINE Range range() const { return {groups, columns, 3 * channels_each() * shape.area()}; }
  template <class V>
  ND_INLINE void at(int group, int column) const {
    const int first = group * channels_each(), end = first + channels_each();
    const Size own = Size{group} * columns + column;
    V sum{}, squares{};
    for (Size i = start_of(first) + column; i < start_of(end); i += columns) sum += load<V>(in + i);
    const V centre = sum * share();
    for (Size i = start_of(first) + column; i < start_of(end); i += columns)
      squares += (load<V>(in + i) - centre) * (load<V>(in + i) - centre);
    store(mean + own, centre);
    store(inverse_deviation + own, squares * share() + kEpsilon);
    for (Size i = own; i < own + kWidth<V>; ++i) inverse_deviation[i] = 1 / sqrtf(inverse_deviation[i]);
    for (int channel = first; channel < end; ++channel) {
      const V scale = load<V>(inverse_deviation + own) * weight[channel];
      for (Size i = start_of(channel) + column; i < start_of(channel + 1); i += columns)
        put(i, (load<V>(in + i) - centre) * scale + bias[channel]);
    }
  }
};

// The parameters' gradients are left as [channel][column], for SumColumns.
struct GroupNormGrad {
  GroupNorm forward;
  const float* grad_out;
  float *grad_in, *weight_terms, *bias_terms;  // grad_in may be null

  // The gradient before ReLU.
  template <class V>
  ND_INLINE V grad_at(Size i) const {
    const V grad = load<V>(grad_out + i);
    if (!forward.relu) return grad;
    return load<V>(forward.out + i) > 0.0F ? grad : V{};
  }

  ND_INLINE Range range() const { return forward.range(); }
  template <class V>
  ND_INLINE void at(int group, int column) const {
    const GroupNorm& op = forward;
    const int first = group * op.channels_each(), end = first + op.channels_each();
    const Size columns = op.columns;
    const V centre = load<V>(op.mean + group * columns + column),
            inverse = load<V>(op.inverse_deviation + group * columns + column);
    // Normalising takes out the gradient's mean, and its part along the normalised input.
    V mean_grad{}, mean_along{};
    for (int channel = first; channel < end; ++channel) {
      V sum{}, along{};
      for (Size i = op.start_of(channel) + column; i < op.start_of(channel + 1); i += columns) {
        const V grad = grad_at<V>(i);
        sum += grad;
        along += grad * (load<V>(op.in + i) - centre);
      }
      store(bias_terms + channel * columns + column, sum);
      store(weight_terms + channel * columns + column, along * inverse);
      mean_grad += sum * (op.weight[channel] * op.share());
      mean_along += along * inverse * (op.weight[channel] * op.share());
    }
    if (!grad_in) return;
    for (int channel = first; channel < end; ++channel)
      for (Size i = op.start_of(channel) + column; i < op.start_of(channel + 1); i += columns)
        accumulate(grad_in + i, inverse * (grad_at<V>(i) * op.weight[channel] - mean_grad -
                                           (load<V>(op.in + i) - centre) * inverse * mean_along));
  }
};

// out[row] += the sum of in [row][columns]. With `next_out`, as many rows again follow for that.
struct SumColumns {
  int rows, columns;
  const float* in;
  float *out, *next_out = nullptr;

  ND_INLINE Range range() const { return {1, next_out ? 2 * rows : rows, columns}; }
  template <class Crew>
  ND_INLINE void by(const Crew& crew, int /*row*/, int row) const {
    float sum = 0;
    crew.each(columns, [&](int column) ND_INLINE_LAMBDA { sum += in[Size{row} * columns + column]; });
    sum = crew.sum(sum);
    if (crew.leads()) (row < rows ? out[row] : next_out[row - rows]) += sum;
  }
};

}  // namespace ndprop
