#pragma once
// Decodes PNG, JPEG and BMP files.
#include <string>
#include <vector>

#include "engine/limits.hpp"
#include "kernels/layout/volume.hpp"

namespace ndprop {

// How a stored image must be turned to stand upright: rows swap with columns, and then the result is
// mirrored.
struct Turn {
  bool swaps = false, mirrors_x = false, mirrors_y = false;
};

struct Picture {
  Volume shape;
  std::vector<std::uint8_t> pixels;  // [y][x][channel]
  Turn turn;                         // from its EXIF data
};

// With 1 or 3 `channels`. Transparency becomes a background that the ink shows against. With `finds_depth`, a
// 16-bit file whose values fit 8, 10, 12 or 14 bits is taken to have so many.
Picture decode_picture(const std::string& bytes, const std::string& name, int channels, bool finds_depth,
                       const Limits& limits = {});

std::string encode_png(const std::uint8_t* grey, int width, int height);

}  // namespace ndprop
