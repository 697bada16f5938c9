#pragma once
// Finds the files in which MNIST and its look-alikes come.
#include "datasets/formats/image_set.hpp"

namespace ndprop {

// The labels that go with an images file by MNIST's naming, or "".
std::string labels_beside(const std::string& images);

// `part` is "train" or "t10k". Looks in the folder itself, mnist/, MNIST/, raw/ and MNIST/raw/,
// for dashed or dotted names, with or without .gz. Returns the images file, or "".
std::string find_mnist(const std::string& folder, const std::string& part);
ImageSet read_mnist(const std::string& folder, const std::string& part, const Limits& limits = {});

}  // namespace ndprop
