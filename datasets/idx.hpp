#pragma once
// The IDX files in which MNIST and its look-alikes come.
#include <memory>
#include <string>
#include <vector>

#include "engine/limits.hpp"

namespace ndprop {

struct Idx {
  std::vector<std::int64_t> shape;
  std::vector<std::uint8_t> bytes;

  static Idx parse(std::string_view content, const std::string& name, const Limits& limits = {});
};

// Images of 28×28 grey bytes.
struct ImageSet {
  std::shared_ptr<const std::vector<std::uint8_t>> pixels;
  std::vector<std::string> labels;  // by image, or none

  std::size_t size() const;
};

// Images of another size are scaled. `labels` may be empty.
ImageSet read_idx_images(const std::string& images, const std::string& labels, const Limits& limits = {});

// The labels that go with an images file by MNIST's naming, or "".
std::string labels_beside(const std::string& images);

// `part` is "train" or "t10k". Looks in the folder itself, mnist/, MNIST/, raw/ and MNIST/raw/,
// for dashed or dotted names, with or without .gz. Returns the images file, or "".
std::string find_mnist(const std::string& folder, const std::string& part);
ImageSet read_mnist(const std::string& folder, const std::string& part, const Limits& limits = {});

}  // namespace ndprop
