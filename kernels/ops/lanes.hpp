#pragma once
// NDProp's lanes: giving each example several, and keeping the best one.
#include <cmath>

#include "kernels/layout/batch.hpp"

namespace ndprop {

struct Repeat {
  int cells, lanes;
  const float* in;
  float* out;  // [cells][lanes]

  ND_INLINE Range range() const { return {1, cells, 2 * lanes}; }
  ND_INLINE void at(int /*row*/, int cell) const {
    for (int lane = 0; lane < lanes; ++lane) out[cell * lanes + lane] = in[cell];
  }
};

// How far the least decided atom of each column is from 1/2.
struct Margin {
  Batch batch;
  int lanes;
  const float *truth, *falsity;
  float* margin;  // [example][lane]

  ND_INLINE Range range() const { return {1, batch.example_count * lanes, 4 * batch.most_atoms}; }
  template <class Crew>
  ND_INLINE void by(const Crew& crew, int /*row*/, int column) const {
    const Placement place = batch.placements[column / lanes];
    const int lane = column % lanes;
    float least = 1;
    crew.each(place.atoms, [&](int atom) ND_INLINE_LAMBDA {
      const Size cell = Size{place.cell(atom)} * lanes + lane;
      const float membership = 0.5F * truth[cell] + (0.5F - 0.5F * falsity[cell]);
      least = lesser(least, fabsf(membership - 0.5F));
    });
    least = crew.least(least);
    if (crew.leads()) margin[column] = least;
  }
};

struct Choice {
  int index;
  float value;
};

// The first largest value of each segment.
struct ArgMax {
  int segments, length;
  const float* values;
  Choice* choice;

  ND_INLINE Range range() const { return {1, segments, 2 * length}; }
  ND_INLINE void at(int /*row*/, int segment) const {
    const float* own = values + Size{segment} * length;
    Choice best{0, own[0]};
    for (int i = 1; i < length; ++i) best = own[i] > best.value ? Choice{i, own[i]} : best;
    choice[segment] = best;
  }
};

// Each example's chosen lane.
struct Pick {
  Batch batch;
  int lanes;
  const Choice* choice;
  const float* in;
  float* out;

  ND_INLINE Range range() const { return {batch.most_atoms, batch.example_count, 4}; }
  ND_INLINE void at(int atom, int example) const {
    const Placement place = batch.placements[example];
    if (atom < place.atoms) out[place.cell(atom)] = in[place.cell(atom) * lanes + choice[example].index];
  }
};

}  // namespace ndprop
