#pragma once
// Images become columns four pixels at a time, as the words of a transpose.
#include "kernels/cpu/transpose.hpp"

namespace ndprop::cpu::ND_ISA {

inline void move_image(const Images& op, int column, std::uint8_t* to) {
  const std::uint8_t* from = op.pixels + op.slots.item(column) * kImagePixels;
  const auto [dx, dy] = op.move(column);
  const int offset = dy * kImageSide + dx, first = greater(0, -offset),
            end = kImagePixels - greater(0, offset);
  if (first >= end) return;
  memcpy(to + first, from + first + offset, end - first);
  // What came round from the neighbouring row.
  for (int x = greater(0, dx > 0 ? kImageSide - dx : 0); x < (dx > 0 ? kImageSide : lesser(-dx, kImageSide));
       ++x)
    for (int y = 0; y < kImageSide; ++y) to[y * kImageSide + x] = 0;
}

inline void gather_images(const Images op, int first) {
  using Words = int __attribute__((vector_size(sizeof(Vector))));
  constexpr int kBytes = sizeof(Words), kPadded = pieces(kImagePixels, kBytes) * kBytes;
  const int columns = op.slots.columns(), count = lesser(kVectorWidth, columns - first);
  std::uint8_t images[kVectorWidth][kPadded] = {};
  for (int i = 0; i < count; ++i) {
    const std::uint8_t* from = op.pixels + op.slots.item(first + i) * kImagePixels;
    for (int pixel = 0; pixel < kPadded; pixel += 64) __builtin_prefetch(from + pixel, 0, 2);
  }
  for (int i = 0; i < count; ++i) move_image(op, first + i, images[i]);
  for (int pixel = 0; pixel < kImagePixels; pixel += kBytes) {
    Words words[kVectorWidth];
    transpose<Words>(
        [&](int i) ND_INLINE_LAMBDA {
          Words row;
          memcpy(&row, images[i] + pixel, kBytes);
          return row;
        },
        [&](int j, Words turned) ND_INLINE_LAMBDA { words[j] = turned; });
    for (int i = 0; i < lesser(kBytes, kImagePixels - pixel); ++i) {
      const int byte = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? i % 4 : 3 - i % 4;
      store_some(op.out + Size{pixel + i} * columns + first,
                 Images::scaled(__builtin_convertvector(words[i / 4] >> 8 * byte & 255, Vector)), count);
    }
  }
}

inline void launch(Workers& workers, const Images& op) {
  if (op.shape != kMnistShape) return launch<Images>(workers, op);
  const int columns = op.slots.columns();
  for_each(workers, pieces(columns, kVectorWidth), Size{columns} * kImagePixels, false,
           [&](Size piece, int /*worker*/) { gather_images(op, static_cast<int>(piece) * kVectorWidth); });
}

}  // namespace ndprop::cpu::ND_ISA
