#pragma once
// A network's input [feature][slot][example], gathered from a data set that stays on the device.
#include "kernels/layout/batch.hpp"
#include "kernels/layout/volume.hpp"
#include "kernels/math/random.hpp"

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

  template <class V>
  ND_INLINE V prepared(V byte) const {
    return shape.channels == 1 ? scaled(byte) : byte * (4.0F / 255) - 2;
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
      to[x * columns] = prepared(value);
    }
  }
};

// The same images, each under an affine map of its own, which turns, stretches and shears it a little. The
// map's matrix is the identity with up to ±warp added to each entry, and its shift need not be whole pixels.
struct WarpedImages {
  Images images;
  float warp;

  // Where in the image the pixels of one line come from: (u, v) for its middle, and a step for each pixel.
  template <class V>
  struct Line {
    V u_middle, u_step, v_middle, v_step;
  };
  // draw(which) is uniform in [0, 1).
  template <class V, class Draw>
  ND_INLINE Line<V> line_at(int y, const Draw& draw) const {
    const auto within = [&](std::uint32_t which, float most)
                            ND_INLINE_LAMBDA { return (2 * draw(which) - 1) * most; };
    const float shift = static_cast<float>(images.shift),
                centre_y = static_cast<float>(images.shape.height - 1) / 2,
                down = static_cast<float>(y) - centre_y;
    return {.u_middle = centre_x() + within(1, warp) * down + within(2, shift),
            .u_step = 1 + within(0, warp),
            .v_middle = centre_y + (1 + within(4, warp)) * down + within(5, shift),
            .v_step = within(3, warp)};
  }
  static constexpr int kDraws = 6;
  ND_INLINE std::uint32_t key_of(int column) const { return subkey(images.key, images.slots.index(column)); }
  ND_INLINE float centre_x() const { return static_cast<float>(images.shape.width - 1) / 2; }

  template <class V>
  static ND_INLINE V bilinear(V right, V down, V upper_left, V upper_right, V lower_left, V lower_right) {
    return (1 - down) * ((1 - right) * upper_left + right * upper_right) +
           down * ((1 - right) * lower_left + right * lower_right);
  }

  ND_INLINE Range range() const {
    Range lines = images.range();
    lines.cost *= 8;
    return lines;
  }
  ND_INLINE void at(int line, int column) const {
    const Volume shape = images.shape;
    const std::uint32_t key = key_of(column);
    const Line<float> from =
        line_at<float>(line % shape.height, [&](std::uint32_t which) { return uniform<float>(key, which); });
    const std::uint8_t* plane =
        images.pixels + images.slots.item(column) * shape.size() + Size{line / shape.height} * shape.area();
    const Size columns = images.slots.columns();
    for (int x = 0; x < shape.width; ++x) {
      const float along = static_cast<float>(x) - centre_x();
      images.out[(Size{line} * shape.width + x) * columns + column] = images.prepared(
          between_pixels(plane, from.u_middle + from.u_step * along, from.v_middle + from.v_step * along));
    }
  }

  // With black outside the image.
  ND_INLINE float between_pixels(const std::uint8_t* plane, float u, float v) const {
    const int width = images.shape.width, height = images.shape.height;
    const auto pixel = [&](int x, int y) {
      return x >= 0 && x < width && y >= 0 && y < height ? static_cast<float>(plane[y * width + x]) : 0.0F;
    };
    u = greater(u, -1.0F);
    v = greater(v, -1.0F);
    const int left = static_cast<int>(u + 1) - 1, top = static_cast<int>(v + 1) - 1;
    return bilinear(u - static_cast<float>(left), v - static_cast<float>(top), pixel(left, top),
                    pixel(left + 1, top), pixel(left, top + 1), pixel(left + 1, top + 1));
  }
};

struct Features {
  Slots slots;
  const float* table;  // [item][width]
  int width;
  float* out;

  ND_INLINE Range range() const { return {1, slots.columns(), 2 * width}; }
  template <class Crew>
  ND_INLINE void by(const Crew& crew, int /*row*/, int column) const {
    const float* from = table + slots.item(column) * width;
    crew.each(width, [&](int i) ND_INLINE_LAMBDA { out[Size{i} * slots.columns() + column] = from[i]; });
  }
};

}  // namespace ndprop
