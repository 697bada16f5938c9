#pragma once
// Picture files as the network sees them: 28×28, grey, and light on dark like MNIST.
#include <string>
#include <vector>

#include "engine/limits.hpp"

namespace ndprop {

// Area-weighted scaling of a grey image to 28×28.
void append_scaled(std::vector<std::uint8_t>& pixels, const std::uint8_t* grey, int width, int height);

// PNG, JPEG or BMP. Colour becomes luminance, and transparency a background that the ink shows
// against. A picture whose border is light is inverted.
void append_picture(std::vector<std::uint8_t>& pixels, const std::string& path, const Limits& limits = {});

std::string encode_png(const std::uint8_t* grey, int width, int height);

}  // namespace ndprop
