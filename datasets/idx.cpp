#include "datasets/idx.hpp"

#include <filesystem>

#include "datasets/images.hpp"
#include "engine/io/files.hpp"
#include "kernels/ops/inputs.hpp"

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

Idx read_idx(const std::string& path, std::size_t rank, const char* what, const Limits& limits) {
  Idx idx = Idx::parse(read_file(path, limits), path, limits);
  if (idx.shape.size() != rank)
    fail(path, ": it has ", idx.shape.size(), " dimensions, but a file of ", what, " has ", rank);
  return idx;
}

}  // namespace

Idx Idx::parse(std::string_view content, const std::string& name, const Limits& limits) {
  if (content.empty()) fail(name, ": the file is empty");
  if (const auto first = content.find_first_not_of(" \t\r\n\xef\xbb\xbf");
      first != std::string_view::npos && content[first] == '<')
    fail(name, ": this is a web page, not an IDX file; the download went wrong");
  if (content.size() < 4 || content[0] != 0 || content[1] != 0 || content[3] <= 0)
    fail(name, ": this is not an IDX file");
  if (content[2] != 8) fail(name, ": only IDX files of unsigned bytes are supported");
  const std::size_t header = 4 + 4 * static_cast<std::size_t>(content[3]);
  if (content.size() < header) fail(name, ": the file is cut short within its header");
  Idx idx;
  std::int64_t size = 1;
  for (std::size_t at = 4; at < header; at += 4) {
    std::int64_t extent = 0;
    for (const char byte : content.substr(at, 4)) extent = extent << 8 | static_cast<unsigned char>(byte);
    if (extent == 0) fail(name, ": the file holds no data: a dimension is 0");
    idx.shape.push_back(extent);
    if (__builtin_mul_overflow(size, extent, &size)) size = INT64_MAX;
    check_limit(size, limits.file_bytes, "bytes in the header's shape", "--max-file-bytes", name);
  }
  const std::size_t present = content.size() - header;
  if (present != static_cast<std::size_t>(size))
    fail(name,
         present < static_cast<std::size_t>(size) ? ": the file is cut short" : ": the file is too long",
         ": its header promises ", size, " bytes of data, and it has ", present);
  idx.bytes.assign(content.begin() + header, content.end());
  return idx;
}

std::size_t ImageSet::size() const { return pixels->size() / kImagePixels; }

ImageSet read_idx_images(const std::string& images, const std::string& labels, const Limits& limits) {
  Idx idx = read_idx(images, 3, "images", limits);
  const std::int64_t count = idx.shape[0], height = idx.shape[1], width = idx.shape[2];
  check_limit(height * width, limits.pixels, "pixels", "--max-pixels", images);
  if (height != kImageSide || width != kImageSide) {
    check_limit(count * kImagePixels, limits.file_bytes, "bytes of scaled images", "--max-file-bytes",
                images);
    std::vector<std::uint8_t> scaled;
    for (std::int64_t i = 0; i < count; ++i)
      append_scaled(scaled, idx.bytes.data() + i * height * width, static_cast<int>(width),
                    static_cast<int>(height));
    idx.bytes = std::move(scaled);
  }
  ImageSet set{std::make_shared<const std::vector<std::uint8_t>>(std::move(idx.bytes)), {}};
  if (labels.empty()) return set;
  for (const std::uint8_t label : read_idx(labels, 1, "labels", limits).bytes)
    set.labels.push_back(std::to_string(label));
  if (set.labels.size() != set.size())
    fail(labels, ": it has ", set.labels.size(), " labels, but ", images, " has ", count, " images");
  return set;
}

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
  return read_idx_images(images, labels, limits);
}

}  // namespace ndprop
