#pragma once
// Mean 0 and variance 1 over a program's atoms, in each column.
#include <cmath>

#include "kernels/ops/batch.hpp"

namespace ndprop {

struct Standardize {
  Batch batch;
  int lanes;
  const float* in;
  float *out, *scale;  // scale is 1 / deviation, [examples * lanes]

  ND_INLINE Range range() const { return {1, batch.example_count * lanes, 8 * batch.most_atoms}; }
  ND_INLINE void at(int /*row*/, int column) const {
    const Placement place = batch.placements[column / lanes];
    const int first = place.first_cell * lanes + column % lanes, stride = place.stride * lanes;
    const int end = first + place.atoms * stride;
    const float share = 1.0F / static_cast<float>(place.atoms > 0 ? place.atoms : 1);
    float mean = 0, variance = 0;
    for (int i = first; i < end; i += stride) mean += in[i];
    mean *= share;
    for (int i = first; i < end; i += stride) variance += (in[i] - mean) * (in[i] - mean);
    const float factor = 1.0F / sqrtf(variance * share + 1e-5F);
    for (int i = first; i < end; i += stride) out[i] = (in[i] - mean) * factor;
    scale[column] = factor;
  }
};

struct StandardizeGrad {
  Standardize forward;
  const float* grad_out;
  float* grad_in;

  ND_INLINE Range range() const { return forward.range(); }
  ND_INLINE void at(int /*row*/, int column) const {
    const Placement place = forward.batch.placements[column / forward.lanes];
    const int first = place.first_cell * forward.lanes + column % forward.lanes;
    const int stride = place.stride * forward.lanes, end = first + place.atoms * stride;
    const float share = 1.0F / static_cast<float>(place.atoms > 0 ? place.atoms : 1);
    float sum = 0, along = 0;
    for (int i = first; i < end; i += stride) {
      sum += grad_out[i];
      along += grad_out[i] * forward.out[i];
    }
    for (int i = first; i < end; i += stride)
      grad_in[i] += forward.scale[column] * (grad_out[i] - share * (sum + along * forward.out[i]));
  }
};

}  // namespace ndprop
