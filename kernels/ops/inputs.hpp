#pragma once
// A network's input [feature][slot][example], gathered from a data set that stays on the device.
#include "kernels/math/random.hpp"
#include "kernels/ops/batch.hpp"
#include "kernels/ops/volume.hpp"

namespace ndprop {

inline constexpr int kImageSide = 28;
inline constexpr int kImagePixels = kImageSide * kImageSide;
inline constexpr Volume kMnistShape{1, kImageSide, kImageSide};

struct Slots {
  const Placement* placements;
  int example_count, count;
  const int* items;  // [example][slot]

  ND_INLINE int columns() const { return example_count * count; }
  ND_INLINE int index(int column) const {
    return placements[column % example_count].example * count + column / example_count;
  }
  ND_INLINE Size item(int column) const { return items[index(column)]; }
};

// Bytes [channel][y][x], moved by up to `shift` pixels each way. Grey ones are scaled by MNIST's mean and
// deviation, and colours by 1/2 and 1/4.
struct Images {
  Slots slots;
  const std::uint8_t* pixels;
  int shift;
  std::uint32_t key;
  float* out;
  Volume shape{1, kImageSide, kImageSide};

  struct Move {
    int dx, dy;  // a pixel comes from this far to its right and below
  };
  ND_INLINE Move move(int column) const {
    const std::uint32_t draw = shift > 0 ? subkey(key, slots.index(column)) : 0, span = 2 * shift + 1;
    return {static_cast<int>((draw & 0xffffU) * span >> 16) - shift,
            static_cast<int>((draw >> 16) * span >> 16) - shift};
  }
  template <class V>
  static ND_INLINE V scaled(V grey) {
    return grey * (1.0F / (255.0F * 0.3081F)) - 0.1307F / 0.3081F;
  }

  ND_INLINE Range range() const { return {shape.channels * shape.height, slots.columns(), 4 * shape.width}; }
  ND_INLINE void at(int line, int column) const {
    const Move by = move(column);
    const int from_y = line % shape.height + by.dy;
    const unsigned width = from_y >= 0 && from_y < shape.height ? shape.width : 0;
    const Size from = slots.item(column) * shape.size() + Size{line + by.dy} * shape.width + by.dx,
               columns = slots.columns();
    float* to = out + Size{line} * shape.width * columns + column;
    for (int x = 0; x < shape.width; ++x) {
      const float value =
          static_cast<unsigned>(x + by.dx) < width ? static_cast<float>(pixels[from + x]) : 0.0F;
      to[x * columns] = shape.channels == 1 ? scaled(value) : value * (4.0F / 255) - 2;
    }
  }
};

struct Features {
  Slots slots;
  const float* table;  // [item][width]
  int width;
  float* out;

  ND_INLINE Range range() const { return {1, slots.columns(), 2 * width}; }
  ND_INLINE void at(int /*row*/, int column) const {
    const float* from = table + slots.item(column) * width;
    for (int i = 0; i < width; ++i) out[Size{i} * slots.columns() + column] = from[i];
  }
};

}  // namespace ndprop
