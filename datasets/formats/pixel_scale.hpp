#pragma once
// Which values of an array of images are black and white. Training guesses that once, and the model keeps it.
#include <optional>

#include "datasets/formats/array_file.hpp"
#include "engine/io/shared_bytes.hpp"

namespace ndprop {

struct PixelScale {
  double black = 0, white = 255;
  bool operator==(const PixelScale&) const = default;
};

struct ScaleRequest {
  std::optional<PixelScale> stored{};
  bool is_for_older_model = false;  // which stored none, and whose files are each guessed as they were then
};

struct ChosenScale {
  PixelScale scale;
  std::string remark{}, doubt{};  // for the user; either may be empty
};

// Throws if the values are not finite, or do not fit the stored scale.
ChosenScale choose_scale(const Array& images, const std::string& path, const ScaleRequest& request);

// Values beyond the scale become black or white.
SharedBytes scaled_to_bytes(Array images, PixelScale scale);

}  // namespace ndprop
