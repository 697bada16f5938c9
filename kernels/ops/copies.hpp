#pragma once
// Logical dimensions: making copies of each example's lane, and keeping the best one.
#include <cmath>

#include "kernels/ops/batch.hpp"

namespace ndprop {

struct Repeat {
  int cells, copies;
  const float* in;
  float* out;  // [cells][copies]

  ND_INLINE Range range() const { return {1, cells, 2 * copies}; }
  ND_INLINE void at(int /*row*/, int cell) const {
    for (int copy = 0; copy < copies; ++copy) out[cell * copies + copy] = in[cell];
  }
};

// How far the least decided atom of each lane is from 1/2.
struct Margin {
  Batch batch;
  int copies;
  const float* membership;
  float* margin;  // [column][copy]

  ND_INLINE Range range() const { return {1, batch.column_count * copies, 4 * batch.most_atoms}; }
  ND_INLINE void at(int /*row*/, int lane) const {
    const Column column = batch.columns[lane / copies];
    const float* first = membership + lane % copies;
    float least = 1;
    for (int atom = 0; atom < column.atoms; ++atom)
      least = lesser(least, fabsf(first[Size{column.cell(atom)} * copies] - 0.5F));
    margin[lane] = least;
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

// Each column's chosen copy.
struct Pick {
  Batch batch;
  int copies;
  const Choice* choice;
  const float* in;
  float* out;

  ND_INLINE Range range() const { return {batch.most_atoms, batch.column_count, 4}; }
  ND_INLINE void at(int atom, int lane) const {
    const Column column = batch.columns[lane];
    if (atom < column.atoms) out[column.cell(atom)] = in[column.cell(atom) * copies + choice[lane].index];
  }
};

}  // namespace ndprop
