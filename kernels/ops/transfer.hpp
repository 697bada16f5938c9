#pragma once
// Between a caller's array [example][value], and ours, which has a row for each value and its own order of
// examples.
#include "kernels/math/number.hpp"

namespace ndprop {

struct Transfer {
  enum class Way { in, out, added_out };
  int values, columns;
  Size pitch;             // between our rows
  const int* example_of;  // by column
  const float* from;
  float* to;
  Way way;

  ND_INLINE Range range() const { return {values, columns, 2}; }
  ND_INLINE void at(int value, int column) const {
    const Size ours = value * pitch + column, theirs = Size{example_of[column]} * values + value;
    if (way == Way::in)
      to[ours] = from[theirs];
    else
      to[theirs] = way == Way::out ? from[ours] : to[theirs] + from[ours];
  }
};

}  // namespace ndprop
