#include "datasets/images.hpp"

#include <stb_image.h>
#include <stb_image_write.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "engine/io/files.hpp"
#include "kernels/ops/inputs.hpp"

namespace ndprop {
namespace {

double overlap(int pixel, double from, double to) {
  return std::min<double>(pixel + 1, to) - std::max<double>(pixel, from);
}

// From grey and alpha.
std::vector<std::uint8_t> flatten(const std::uint8_t* pairs, std::size_t count) {
  double ink = 0, cover = 0;
  for (std::size_t i = 0; i < count; ++i) {
    ink += pairs[2 * i] * pairs[2 * i + 1];
    cover += pairs[2 * i + 1];
  }
  const int background = ink < 128 * cover ? 255 : 0;
  std::vector<std::uint8_t> grey(count);
  for (std::size_t i = 0; i < count; ++i)
    grey[i] = static_cast<std::uint8_t>(
        (pairs[2 * i] * pairs[2 * i + 1] + background * (255 - pairs[2 * i + 1])) / 255);
  return grey;
}

bool has_light_border(const std::uint8_t* image) {
  constexpr int kLast = kImageSide - 1;
  int sum = 0;
  for (int i = 0; i < kImageSide; ++i)
    sum += image[i] + image[kLast * kImageSide + i] + image[i * kImageSide] + image[i * kImageSide + kLast];
  return sum > 128 * 4 * kImageSide;
}

// The decoder makes up the rows that a cut BMP or JPEG lacks.
bool is_cut_short(const std::string& bytes) {
  if (bytes.starts_with("\xff\xd8"))
    return bytes.find("\xff\xd9", std::min(bytes.rfind("\xff\xda"), bytes.size())) == std::string::npos;
  std::uint32_t promised = 0;
  if (bytes.starts_with("BM") && bytes.size() >= 6) std::memcpy(&promised, bytes.data() + 2, sizeof promised);
  return promised > bytes.size();
}

}  // namespace

void append_scaled(std::vector<std::uint8_t>& pixels, const std::uint8_t* grey, int width, int height) {
  const double wide = static_cast<double>(width) / kImageSide,
               high = static_cast<double>(height) / kImageSide;
  for (int y = 0; y < kImageSide; ++y) {
    for (int x = 0; x < kImageSide; ++x) {
      double sum = 0;
      for (int v = static_cast<int>(y * high); v < height && v < (y + 1) * high; ++v)
        for (int u = static_cast<int>(x * wide); u < width && u < (x + 1) * wide; ++u)
          sum += grey[Size{v} * width + u] * overlap(v, y * high, (y + 1) * high) *
                 overlap(u, x * wide, (x + 1) * wide);
      pixels.push_back(static_cast<std::uint8_t>(std::lround(sum / (wide * high))));
    }
  }
}

void append_picture(std::vector<std::uint8_t>& pixels, const std::string& path, const Limits& limits) {
  const std::string bytes = read_file(path, limits);
  if (!bytes.starts_with("\x89PNG") && !bytes.starts_with("\xff\xd8") && !bytes.starts_with("BM"))
    fail(path, ": this is not a PNG, JPEG or BMP file");
  const auto* data = reinterpret_cast<const stbi_uc*>(bytes.data());
  const int size = static_cast<int>(std::min<std::size_t>(bytes.size(), INT32_MAX));
  int width = 0, height = 0, channels = 0;
  if (!stbi_info_from_memory(data, size, &width, &height, &channels))
    fail(path, ": the picture's header is damaged, or claims an impossible size");
  check_limit(std::abs(Size{width} * height), limits.pixels, "pixels", "--max-pixels", path);
  if (is_cut_short(bytes)) fail(path, ": the picture is cut short");
  const std::unique_ptr<stbi_uc, void (*)(void*)> pairs(
      stbi_load_from_memory(data, size, &width, &height, &channels, 2), stbi_image_free);
  if (!pairs || width <= 0 || height <= 0) fail(path, ": the picture is damaged or cut short");
  append_scaled(pixels, flatten(pairs.get(), Size{width} * height).data(), width, height);
  std::uint8_t* image = pixels.data() + pixels.size() - kImagePixels;
  if (has_light_border(image))
    std::transform(image, image + kImagePixels, image, [](std::uint8_t v) { return 255 - v; });
}

std::string encode_png(const std::uint8_t* grey, int width, int height) {
  std::string png;
  const auto append = [](void* to, void* data, int size) {
    static_cast<std::string*>(to)->append(static_cast<const char*>(data), size);
  };
  if (!stbi_write_png_to_func(append, &png, width, height, 1, grey, width)) throw std::bad_alloc();
  return png;
}

}  // namespace ndprop
