#pragma once
// Between a caller's array [example][slot][value], and ours, which has a row for each value and its own order
// of examples.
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
  int slots = 1;  // which follow each other within our rows

  ND_INLINE Range range() const { return {values * slots, columns, 2}; }
  ND_INLINE void at(int row, int column) const {
    const Size ours = row % values * pitch + Size{row / values} * columns + column,
               theirs = Size{example_of[column]} * values * slots + row;
    if (way == Way::in)
      to[ours] = from[theirs];
    else
      to[theirs] = way == Way::out ? from[ours] : to[theirs] + from[ours];
  }
};

}  // namespace ndprop
