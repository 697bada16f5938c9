#pragma once
// Images as a network sees them: bytes [channel][y][x] in the shape of its input.
#include "datasets/formats/picture_file.hpp"
#include "engine/neural/architecture.hpp"

namespace ndprop {

// From [image][y][x][channel].
std::vector<std::uint8_t> by_channel(const std::uint8_t* pixels, Size images, Volume shape);

// Turns an image and scales it, weighting by area. Colour may become luminance, and grey three channels.
void fit_image(const std::uint8_t* from, Volume own, Turn turn, std::uint8_t* to, Volume shape);

// Whether more than a trace of it is far from grey.
bool is_colourful(const std::uint8_t* pixels, Volume shape);

// A picture file, prepared as `design` says. Its input is by default MNIST's.
std::vector<std::uint8_t> read_picture(const std::string& path, const Architecture& design = {},
                                       const Limits& limits = {});

}  // namespace ndprop
