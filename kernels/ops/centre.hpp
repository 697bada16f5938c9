#pragma once
// Takes its mean out of each row, in place. The gradient is the same operation.
#include "kernels/math/crew.hpp"

namespace ndprop {

struct Centre {
  int rows, columns;
  float* values;

  ND_INLINE Range range() const { return {1, rows, 4 * columns}; }
  template <class Crew>
  ND_INLINE void by(const Crew& crew, int /*row*/, int own_row) const {
    float* own = values + Size{own_row} * columns;
    float sum = 0;
    crew.each(columns, [&](int column) ND_INLINE_LAMBDA { sum += own[column]; });
    const float mean = crew.sum(sum) / static_cast<float>(greater(columns, 1));
    crew.each(columns, [&](int column) ND_INLINE_LAMBDA { own[column] -= mean; });
  }
};

}  // namespace ndprop
