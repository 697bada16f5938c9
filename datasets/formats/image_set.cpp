#include "datasets/formats/image_set.hpp"

#include <bit>
#include <map>

#include "datasets/formats/images.hpp"

namespace ndprop {
namespace {

struct ArrayLayout {
  Volume shape;
  bool channels_last;
};

ArrayLayout layout_of(const Array& array, const std::string& path, const Limits& limits) {
  const std::vector<Size>& extents = array.shape;
  const auto is_channels = [](Size extent) { return extent == 1 || extent == 3; };
  const auto layout = [&](Size channels, Size height, Size width, bool channels_last) {
    check_limit(height * width, std::min<Size>(limits.pixels, INT32_MAX / 3), "pixels", "--max-pixels", path);
    return ArrayLayout{{static_cast<int>(channels), static_cast<int>(height), static_cast<int>(width)},
                       channels_last};
  };
  if (extents.size() == 3) return layout(1, extents[1], extents[2], false);
  if (extents.size() == 4 && is_channels(extents[3])) return layout(extents[3], extents[1], extents[2], true);
  if (extents.size() == 4 && is_channels(extents[1]))
    return layout(extents[1], extents[2], extents[3], false);
  fail(path, ": it has ", extents.size(),
       " dimensions, but a file of images is count × height × width, with perhaps 1 or 3 channels first or "
       "last");
}

// A list of classes; or rows with one 1 each; or rows that start with the class, as QMNIST's do.
std::vector<std::string> read_labels(const std::string& path, const Limits& limits) {
  const Array array = Array::read(path, limits);
  if (array.shape.size() != 1 && array.shape.size() != 2)
    fail(path, ": it has ", array.shape.size(), " dimensions, but a file of labels has 1 or 2");
  const std::size_t count = array.shape[0], width = array.size() / count;
  std::vector<std::string> firsts, marked;
  std::map<std::uint64_t, std::string> texts;  // by the number's bits; printing each anew is slow
  bool is_one_hot = width > 1;
  for (std::size_t row = 0; row < count; ++row) {
    const double first = array[row * width];
    std::string& text = texts[std::bit_cast<std::uint64_t>(first)];
    if (text.empty()) text = concat(first);
    firsts.push_back(text);
    for (std::size_t i = 0; i < width && is_one_hot; ++i)
      if (array[row * width + i] != 0) marked.push_back(concat(i));
    is_one_hot = is_one_hot && marked.size() == row + 1;
  }
  return is_one_hot ? marked : firsts;
}

}  // namespace

ImageSet read_image_set(const std::string& images, const std::string& labels, const Limits& limits,
                        const ScaleRequest& scale) {
  Array array = Array::read(images, limits);
  const ArrayLayout layout = layout_of(array, images, limits);
  ImageSet set{
      .pixels = {}, .labels = {}, .shape = layout.shape, .read_as = choose_scale(array, images, scale)};
  set.pixels = scaled_to_bytes(std::move(array), set.read_as.scale);
  if (layout.channels_last && set.shape.channels > 1)
    set.pixels = SharedBytes(by_channel(set.pixels.data(), static_cast<Size>(set.size()), set.shape));
  if (labels.empty()) return set;
  set.labels = read_labels(labels, limits);
  if (set.labels.size() != set.size())
    fail(labels, ": it has ", set.labels.size(), " labels, but ", images, " has ", set.size(), " images");
  return set;
}

ImageSet fit_images(const ImageSet& set, Volume shape, bool transposed, const Limits& limits) {
  if (set.shape == shape && !transposed) return set;
  check_limit(static_cast<Size>(set.size()) * shape.size(), limits.file_bytes, "bytes of scaled images",
              "--max-file-bytes", "the images");
  std::vector<std::uint8_t> pixels(set.size() * shape.size());
  for (std::size_t i = 0; i < set.size(); ++i)
    fit_image(set.pixels.data() + i * set.shape.size(), set.shape, {.swaps = transposed},
              &pixels[i * shape.size()], shape);
  return {SharedBytes(std::move(pixels)), set.labels, shape};
}

}  // namespace ndprop
