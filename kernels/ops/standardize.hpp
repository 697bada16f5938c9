#pragma once
// Mean 0 and variance 1 over a program's atoms, in each column.
#include <cmath>

#include "kernels/layout/batch.hpp"

namespace ndprop {

struct Standardize {
  Batch batch;
  int lanes;
  const float* in;
  float *out, *scale;  // scale is 1 / deviation, [examples * lanes]

  ND_INLINE Range range() const { return {1, batch.example_count * lanes, 8 * batch.most_atoms}; }
  template <class Crew>
  ND_INLINE void by(const Crew& crew, int /*row*/, int column) const {
    const Placement place = batch.placements[column / lanes];
    const int first = place.first_cell * lanes + column % lanes, stride = place.stride * lanes;
    const float share = 1.0F / static_cast<float>(place.atoms > 0 ? place.atoms : 1);
    float sum = 0, squares = 0;
    crew.each(place.atoms, [&](int atom) ND_INLINE_LAMBDA { sum += in[first + atom * stride]; });
    const float mean = crew.sum(sum) * share;
    crew.each(place.atoms, [&](int atom) ND_INLINE_LAMBDA {
      const float distance = in[first + atom * stride] - mean;
      squares += distance * distance;
    });
    const float factor = 1.0F / sqrtf(crew.sum(squares) * share + 1e-5F);
    crew.each(place.atoms, [&](int atom) ND_INLINE_LAMBDA {
      out[first + atom * stride] = (in[first + atom * stride] - mean) * factor;
    });
    if (crew.leads()) scale[column] = factor;
  }
};

struct StandardizeGrad {
  Standardize forward;
  const float* grad_out;
  float* grad_in;

  ND_INLINE Range range() const { return forward.range(); }
  template <class Crew>
  ND_INLINE void by(const Crew& crew, int /*row*/, int column) const {
    const Placement place = forward.batch.placements[column / forward.lanes];
    const int first = place.first_cell * forward.lanes + column % forward.lanes,
              stride = place.stride * forward.lanes;
    const float share = 1.0F / static_cast<float>(place.atoms > 0 ? place.atoms : 1);
    float sum = 0, along = 0;
    crew.each(place.atoms, [&](int atom) ND_INLINE_LAMBDA {
      const int i = first + atom * stride;
      sum += grad_out[i];
      along += grad_out[i] * forward.out[i];
    });
    sum = crew.sum(sum);
    along = crew.sum(along);
    crew.each(place.atoms, [&](int atom) ND_INLINE_LAMBDA {
      const int i = first + atom * stride;
      grad_in[i] += forward.scale[column] * (grad_out[i] - share * (sum + along * forward.out[i]));
    });
  }
};

}  // namespace ndprop
