#pragma once
// Warps a vector of images at once. Each is first copied into a black frame, with the pixel below beside each
// pixel. So no place needs a test, and the four pixels round it are one word.
#include "kernels/cpu/simd.hpp"

namespace ndprop::cpu::ND_ISA {

class FramedImages {
  using Words = int __attribute__((vector_size(sizeof(Vector))));
  using Pair = std::uint16_t __attribute__((may_alias));  // a pixel in the low byte, and the one below it

 public:
  // A place is held to between −1 and the image's extent, and reads one pixel further.
  static Size pitch(Volume shape) { return shape.width + 3; }
  static Size pairs(Volume shape) { return pitch(shape) * (shape.height + 2); }
  static Size floats(Volume shape) { return pairs(shape) * kVectorWidth * sizeof(Pair) / sizeof(float); }

  FramedImages(const WarpedImages& op, int column, float* scratch)
      : op_(op),
        shape_(op.images.shape),
        column_(column),
        count_(lesser(kVectorWidth, op.images.slots.columns() - column)),
        frames_(reinterpret_cast<Pair*>(scratch)) {}

  void warp() const {
    Vector draws[WarpedImages::kDraws] = {};
    for (int i = 0; i < count_; ++i) {
      const std::uint32_t key = op_.key_of(column_ + i);
      for (int which = 0; which < WarpedImages::kDraws; ++which) draws[which][i] = uniform<float>(key, which);
    }
    for (int channel = 0; channel < shape_.channels; ++channel) {
      frame(channel);
      for (int y = 0; y < shape_.height; ++y)
        write_line(
            channel * shape_.height + y,
            op_.line_at<Vector>(y, [&](std::uint32_t which) ND_INLINE_LAMBDA { return draws[which]; }));
    }
  }

 private:
  void frame(int channel) const {
    memset(frames_, 0, sizeof(float) * floats(shape_));
    const Size width = shape_.width, step = pitch(shape_);
    for (int i = 0; i < count_; ++i) {
      const std::uint8_t* row = op_.images.pixels + op_.images.slots.item(column_ + i) * shape_.size() +
                                Size{channel} * shape_.area();
      Pair* above = frames_ + i * pairs(shape_) + 1;
      for (int y = 0; y < shape_.height; ++y, row += width, above += step) add_row(row, above, above + step);
    }
  }

  // It is the upper pixel of its own pairs, and the lower one of those above.
  ND_INLINE void add_row(const std::uint8_t* row, Pair* above, Pair* own) const {
    constexpr int kRun = 4;
    using Bytes = std::uint8_t __attribute__((vector_size(kRun)));
    using Pairs = std::uint16_t __attribute__((vector_size(kRun * sizeof(Pair)), aligned(2), may_alias));
    int x = 0;
    for (; x + kRun <= shape_.width; x += kRun) {
      Bytes bytes;
      memcpy(&bytes, row + x, sizeof bytes);
      const Pairs pixels = __builtin_convertvector(bytes, Pairs);
      *reinterpret_cast<Pairs*>(own + x) = pixels;
      *reinterpret_cast<Pairs*>(above + x) |= pixels << 8;
    }
    for (; x < shape_.width; ++x) {
      own[x] = row[x];
      above[x] |= row[x] << 8;
    }
  }

  void write_line(Size line, const WarpedImages::Line<Vector> from) const {
    constexpr int kChunk = 32;  // the words of so many pixels are fetched before any is used
    const Images images = op_.images;
    const Size columns = images.slots.columns();
    const Pair* frames = frames_;
    Words starts{};
    for (int i = 0; i < kVectorWidth; ++i) starts[i] = i * static_cast<int>(pairs(shape_));
    for (int first = 0; first < shape_.width; first += kChunk) {
      const int length = lesser(kChunk, shape_.width - first);
      Vector rights[kChunk], downs[kChunk];
      Words words[kChunk];
      for (int x = 0; x < length; ++x) {
        const float along = static_cast<float>(first + x) - op_.centre_x();
        const Vector u = clamp(from.u_middle + from.u_step * along, -1, static_cast<float>(shape_.width)),
                     v = clamp(from.v_middle + from.v_step * along, -1, static_cast<float>(shape_.height));
        const Words left = __builtin_convertvector(u + 1, Words), top = __builtin_convertvector(v + 1, Words);
        rights[x] = u - __builtin_convertvector(left - 1, Vector);
        downs[x] = v - __builtin_convertvector(top - 1, Vector);
        words[x] = starts + top * static_cast<int>(pitch(shape_)) + left;
      }
      using Word = int __attribute__((may_alias));
      auto* places = reinterpret_cast<Word*>(words);
#pragma GCC unroll 4
      for (int i = 0; i < length * kVectorWidth; ++i) memcpy(places + i, frames + places[i], sizeof(Word));
      for (int x = 0; x < length; ++x) {
        constexpr int kLeft = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? 0 : 16, kRight = 16 - kLeft;
        const auto byte = [&](int bit) ND_INLINE_LAMBDA {
          return __builtin_convertvector(words[x] >> bit & 255, Vector);
        };
        const Vector value = WarpedImages::bilinear(rights[x], downs[x], byte(kLeft), byte(kRight),
                                                    byte(kLeft + 8), byte(kRight + 8));
        store_some(images.out + (line * shape_.width + first + x) * columns + column_, images.prepared(value),
                   count_);
      }
    }
  }

  WarpedImages op_;
  Volume shape_;
  int column_, count_;
  Pair* frames_;  // [image][y + 1][x + 1]
};

inline void launch(Workers& workers, const WarpedImages& op) {
  const Volume shape = op.images.shape;
  if (FramedImages::pairs(shape) * kVectorWidth > INT32_MAX) return launch<WarpedImages>(workers, op);
  const Size floats = FramedImages::floats(shape), columns = op.images.slots.columns();
  float* scratch = workers.scratch(floats * workers.count());
  for_each(workers, pieces(columns, kVectorWidth), 4 * columns * shape.size(), false,
           [&](Size piece, int worker) {
             FramedImages(op, static_cast<int>(piece) * kVectorWidth, scratch + floats * worker).warp();
           });
}

}  // namespace ndprop::cpu::ND_ISA
