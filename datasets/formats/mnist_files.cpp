#include "datasets/formats/mnist_files.hpp"

#include <filesystem>

namespace ndprop {
namespace {

std::string find_spelling(const std::string& stem, const char* rank) {
  for (const char* joint : {"-", "."}) {
    for (const char* ending : {"", ".gz"}) {
      std::string path = concat(stem, joint, rank, "-ubyte", ending);
      std::error_code ignored;
      if (std::filesystem::is_regular_file(path, ignored)) return path;
    }
  }
  return "";
}

}  // namespace

std::string labels_beside(const std::string& images) {
  const std::size_t at = images.rfind("images");
  if (at == std::string::npos || images.find('/', at) != std::string::npos) return "";
  return find_spelling(images.substr(0, at) + "labels", "idx1");
}

std::string find_mnist(const std::string& folder, const std::string& part) {
  for (const char* inner : {"/", "/mnist/", "/MNIST/", "/raw/", "/MNIST/raw/"})
    if (std::string path = find_spelling(concat(folder, inner, part, "-images"), "idx3"); !path.empty())
      return path;
  return "";
}

ImageSet read_mnist(const std::string& folder, const std::string& part, const Limits& limits) {
  const std::string images = find_mnist(folder, part);
  if (images.empty())
    fail("no MNIST file ", part, "-images-idx3-ubyte[.gz] in ", folder,
         " or its mnist/ or MNIST/raw/ folder. Pass --data DIR, set NDPROP_DATA, or run ndprop-fetch mnist");
  const std::string labels = labels_beside(images);
  if (labels.empty()) fail(images, ": there is no ", part, "-labels-idx1-ubyte[.gz] beside it");
  return fit_images(read_image_set(images, labels, limits), kMnistShape, /*transposed=*/false, limits);
}

}  // namespace ndprop
