#pragma once
// Layers without weights or windows.
#include "kernels/ops/inputs.hpp"

namespace ndprop {

struct Relu {
  int count;
  const float* in;
  float* out;

  ND_INLINE Range range() const { return {1, count, 1}; }
  template <class V>
  ND_INLINE void at(int /*row*/, int i) const {
    store(out + i, greater(V{}, load<V>(in + i)));
  }
};

// out += in / (1 - share), but for a random share of the values; and so it is its own backward pass.
// The draw belongs to the example's slot, not to the column, so it does not depend on the shards.
struct Dropout {
  static constexpr int kRowsOfAnItem = 64;
  Slots slots;
  int rows;
  float share;
  std::uint32_t key;
  const float* in;
  float* out;

  ND_INLINE Range range() const {
    return {(rows + kRowsOfAnItem - 1) / kRowsOfAnItem, slots.columns(), 8 * kRowsOfAnItem};
  }
  template <class Crew>
  ND_INLINE void by(const Crew& crew, int block, int column) const {
    const std::uint32_t own = subkey(key, slots.index(column));
    const float scale = 1 / (1 - share);
    const int first = block * kRowsOfAnItem;
    crew.each(lesser(rows - first, int{kRowsOfAnItem}), [&](int offset) ND_INLINE_LAMBDA {
      const int row = first + offset;
      const Size i = Size{row} * slots.columns() + column;
      out[i] += in[i] * (scale * static_cast<float>(uniform<float>(own, row) >= share));
    });
  }
};

// out [inner][outer][column] += in [outer][inner][column]; with the two swapped, its own backward pass.
struct Regroup {
  int outer, inner, columns;
  const float* in;
  float* out;

  ND_INLINE Range range() const { return {outer * inner, columns, 2}; }
  template <class V>
  ND_INLINE void at(int row, int column) const {
    const Size to = row % inner * outer + row / inner;
    accumulate(out + to * columns + column, load<V>(in + Size{row} * columns + column));
  }
};

}  // namespace ndprop
