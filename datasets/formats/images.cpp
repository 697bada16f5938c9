#include "datasets/formats/images.hpp"

#include <algorithm>
#include <cmath>

#include "engine/io/files.hpp"
#include "kernels/ops/inputs.hpp"

namespace ndprop {
namespace {

double overlap(int pixel, double from, double to) {
  return std::min<double>(pixel + 1, to) - std::max<double>(pixel, from);
}

// The mean of what lies under pixel (y, x) of a plane whose pixels are `high` by `wide` of the image's own.
double mean_under(const std::uint8_t* plane, Volume own, int y, int x, double high, double wide) {
  double sum = 0;
  for (int v = static_cast<int>(y * high); v < own.height && v < (y + 1) * high; ++v)
    for (int u = static_cast<int>(x * wide); u < own.width && u < (x + 1) * wide; ++u)
      sum += plane[Size{v} * own.width + u] * overlap(v, y * high, (y + 1) * high) *
             overlap(u, x * wide, (x + 1) * wide);
  return sum / (wide * high);
}

// Dim paper becomes white and faint ink black. An even picture has nothing to bring out but its noise.
void stretch_contrast(std::vector<std::uint8_t>& grey) {
  constexpr int kLeastContrastIn = 8;
  const auto [darkest, lightest] = std::ranges::minmax(grey);
  const int range = lightest - darkest;
  if (range * kLeastContrastIn <= lightest) return;
  for (std::uint8_t& value : grey)
    value = static_cast<std::uint8_t>(((value - darkest) * 255 + range / 2) / range);
}

bool has_light_border(const std::vector<std::uint8_t>& grey, Volume shape) {
  const Size width = shape.width, height = shape.height;
  Size sum = 0;
  for (Size x = 0; x < width; ++x) sum += grey[x] + grey[(height - 1) * width + x];
  for (Size y = 0; y < height; ++y) sum += grey[y * width] + grey[y * width + width - 1];
  return sum > 2 * (width + height) * 128;
}

}  // namespace

std::vector<std::uint8_t> by_channel(const std::uint8_t* pixels, Size images, Volume shape) {
  const Size area = shape.area(), channels = shape.channels;
  std::vector<std::uint8_t> planes(images * channels * area);
  for (Size image = 0; image < images; ++image)
    for (Size pixel = 0; pixel < area; ++pixel)
      for (Size c = 0; c < channels; ++c) planes[(image * channels + c) * area + pixel] = *pixels++;
  return planes;
}

void fit_image(const std::uint8_t* from, Volume own, Turn turn, std::uint8_t* to, Volume shape) {
  constexpr double kRed = 0.299, kGreen = 0.587, kBlue = 0.114;  // shares of luminance, by ITU-R BT.601
  const double high = static_cast<double>(own.height) / (turn.swaps ? shape.width : shape.height),
               wide = static_cast<double>(own.width) / (turn.swaps ? shape.height : shape.width);
  for (int y = 0; y < shape.height; ++y) {
    for (int x = 0; x < shape.width; ++x) {
      const int v = turn.mirrors_y ? shape.height - 1 - y : y, u = turn.mirrors_x ? shape.width - 1 - x : x;
      const auto value = [&](Size channel) {
        return mean_under(from + channel * own.area(), own, turn.swaps ? u : v, turn.swaps ? v : u, high,
                          wide);
      };
      for (int c = 0; c < shape.channels; ++c)
        to[(c * shape.height + y) * shape.width + x] = static_cast<std::uint8_t>(
            std::lround(own.channels > shape.channels ? kRed * value(0) + kGreen * value(1) + kBlue * value(2)
                                                      : value(c % own.channels)));
    }
  }
}

bool is_colourful(const std::uint8_t* pixels, Volume shape) {
  constexpr int kSpreadOfGrey = 24, kTraceIn = 200;
  if (shape.channels == 1) return false;
  const Size area = shape.area();
  Size coloured = 0;
  for (Size i = 0; i < area; ++i) {
    const auto [low, high] = std::minmax({pixels[i], pixels[area + i], pixels[2 * area + i]});
    if (high - low > kSpreadOfGrey) ++coloured;
  }
  return coloured * kTraceIn > area;
}

std::vector<std::uint8_t> read_picture(const std::string& path, const Architecture& design,
                                       const Limits& limits) {
  const Volume shape = design.input.value_or(kMnistShape);
  const bool is_grey = shape.channels == 1, is_full = design.preparation == Preparation::full;
  Picture picture = decode_picture(read_file(path, limits), path, shape.channels, is_full, limits);
  if (is_grey && is_full) stretch_contrast(picture.pixels);
  if (!is_grey) picture.pixels = by_channel(picture.pixels.data(), 1, picture.shape);
  const Turn turn = picture.turn;
  std::vector<std::uint8_t> image(shape.size());
  fit_image(picture.pixels.data(), picture.shape,
            design.transposed ? Turn{!turn.swaps, turn.mirrors_y, turn.mirrors_x} : turn, image.data(),
            shape);
  if (is_grey && design.preparation != Preparation::raw && has_light_border(image, shape))
    for (std::uint8_t& value : image) value = 255 - value;
  return image;
}

}  // namespace ndprop
