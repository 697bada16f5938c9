#pragma once
// The gradient of: the mean entropy of some readings, less the entropy of their mean. That is least when each
// reading is sure and all classes are used alike, and greatest when the readings ignore their inputs (Bridle,
// Heading and MacKay, 1991).
#include <cmath>

#include "kernels/math/crew.hpp"

namespace ndprop {

struct SpreadGrad {
  int classes, columns;
  const float* scores;  // [class][column]
  float scale;
  float* grad;

  ND_INLINE Range range() const { return {1, classes, 24 * columns}; }
  template <class Crew>
  ND_INLINE void by(const Crew& crew, int /*row*/, int own_class) const {
    constexpr float kLeast = 1e-30F;
    const Size first = Size{own_class} * columns;
    const float share = 1.0F / static_cast<float>(greater(columns, 1));
    float sum = 0;
    crew.each(columns, [&](int column) ND_INLINE_LAMBDA { sum += scores[first + column]; });
    const float mean = greater(crew.sum(sum) * share, kLeast);
    crew.each(columns, [&](int column) ND_INLINE_LAMBDA {
      grad[first + column] += scale * share * logf(mean / greater(scores[first + column], kLeast));
    });
  }
};

}  // namespace ndprop
