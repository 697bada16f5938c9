#pragma once
// Many images of one shape, from an array file.
#include "datasets/formats/pixel_scale.hpp"
#include "engine/neural/network.hpp"

namespace ndprop {

struct ImageSet {
  SharedBytes pixels;               // [image][channel][y][x]
  std::vector<std::string> labels;  // by image, or none
  Volume shape = kMnistShape;
  ChosenScale read_as{};

  std::size_t size() const { return pixels.size() / shape.size(); }
};

// At their own size. The paths are as for Array::read, and `labels` may be empty.
ImageSet read_image_set(const std::string& images, const std::string& labels, const Limits& limits = {},
                        const ScaleRequest& scale = {});

// In another shape, and perhaps with rows for columns.
ImageSet fit_images(const ImageSet& set, Volume shape, bool transposed, const Limits& limits = {});

}  // namespace ndprop
