#include "datasets/formats/pixel_scale.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace ndprop {
namespace {

constexpr std::array<PixelScale, 4> kUsualScales{{{0, 1}, {0, 255}, {0, 4095}, {0, 65535}}};
constexpr PixelScale kUnit = kUsualScales[0], kByte = kUsualScales[1];
constexpr double kOvershoot = 0.05;  // of a scale's width, as resampling leaves

bool is_bytes(const Array& array) {
  return array.type.bytes == 1 && array.type.kind == ElementType::Kind::natural && !array.type.is_truth;
}

bool is_usual(PixelScale scale) { return std::ranges::count(kUsualScales, scale) > 0; }
double width(PixelScale scale) { return scale.white - scale.black; }

bool holds(PixelScale scale, PixelScale values, double overshoot) {
  return values.black >= scale.black - overshoot * width(scale) &&
         values.white <= scale.white + overshoot * width(scale);
}

PixelScale own_range(PixelScale values) {
  return {values.black, width(values) > 0 ? values.white : values.black + std::abs(values.black)};
}

PixelScale first_that_holds(PixelScale values, double overshoot) {
  for (const PixelScale usual : kUsualScales)
    if (holds(usual, values, overshoot)) return usual;
  return own_range(values);
}

// Values from -1 to 1, or from 0 to 3, are within the overshoot of bytes, but would all be read as black.
PixelScale guess_from(PixelScale bulk) {
  constexpr double kLeastWhiteOfBytes = 8;
  const PixelScale usual = first_that_holds(bulk, kOvershoot);
  const bool fits =
      usual == kUnit || (bulk.black >= -kOvershoot * bulk.white && bulk.white >= kLeastWhiteOfBytes);
  return fits ? usual : own_range(bulk);
}

// One stray pixel must not set the scale of all. So the bulk leaves out a thousandth at each end, of the
// values that are not 0: in a sparse image the others would be all there is.
struct Spread {
  Spread(const Array& array, const std::string& path) {
    constexpr std::size_t kMostSampled = 1 << 20, kOneLeftOutIn = 1000;
    const std::size_t each = array.size() / array.shape[0], stride = array.size() / kMostSampled + 1;
    std::vector<double> sample;
    for (std::size_t i = 0; i < array.size(); ++i) {
      const double value = array[i];
      if (!std::isfinite(value)) fail(path, ": image ", i / each, " holds NaN or infinity");
      all = {std::min(all.black, value), std::max(all.white, value)};
      if (value != 0 && (i + i / each) % stride == 0) sample.push_back(value);  // other pixels in each image
    }
    std::ranges::sort(sample);
    const std::size_t left_out = sample.size() / kOneLeftOutIn;
    bulk = sample.empty() ? all : PixelScale{sample[left_out], sample[sample.size() - 1 - left_out]};
    if (all.black <= 0 && all.white >= 0) bulk = {std::min(bulk.black, 0.0), std::max(bulk.white, 0.0)};
  }

  PixelScale all{HUGE_VAL, -HUGE_VAL}, bulk;
};

// The stored scale, or nothing if these values were saved in another.
std::optional<PixelScale> follow(PixelScale stored, const Array& array, PixelScale bulk, PixelScale guess) {
  constexpr std::int64_t kImagesThatShowSpread = 16;
  constexpr double kLeastOfOwnScale = 0.6, kMostBeyondOwnScale = 0.25;
  const bool shows_spread = array.shape[0] >= kImagesThatShowSpread;
  if (!is_usual(stored)) {
    // Such as standardised images. Other images, standardised alike, spread about as far.
    const bool is_narrower =
        width(bulk) < kLeastOfOwnScale * width(stored) && (shows_spread || is_usual(guess));
    const bool lost_its_negatives = stored.black < 0 && bulk.black == 0 && shows_spread;
    if (is_narrower || lost_its_negatives || !holds(stored, bulk, shows_spread ? kMostBeyondOwnScale : 1))
      return {};
    return stored;
  }
  if (is_bytes(array) && guess == kByte) return kByte;
  if (guess == stored || bulk == PixelScale{0, 0}) return stored;
  // Dark images fit a smaller scale too, but seldom reach half of it by chance.
  if (is_usual(guess) && guess != kUnit && guess.white < stored.white && 2 * bulk.white < guess.white)
    return stored;
  // These two are the same images, as everyone converts them.
  if ((stored == kByte && guess == kUnit) ||
      (stored == kUnit && guess == kByte && 2 * bulk.white >= guess.white))
    return guess;
  return {};
}

}  // namespace

ChosenScale choose_scale(const Array& images, const std::string& path, const ScaleRequest& request) {
  if (is_bytes(images) && request.stored.value_or(kByte) == kByte) return {kByte};
  const Spread spread(images, path);
  const PixelScale guess = guess_from(spread.bulk);
  ChosenScale chosen{request.is_for_older_model ? first_that_holds(spread.all, 0) : guess};
  if (request.stored) {
    const std::optional<PixelScale> followed = follow(*request.stored, images, spread.bulk, guess);
    if (!followed)
      fail(path, ": its values run from ", spread.bulk.black, " to ", spread.bulk.white, ", but in training ",
           request.stored->black, " was black and ", request.stored->white,
           " white; scale them as the training images were");
    chosen.scale = *followed;
  }
  chosen.remark =
      concat(path, ": ", chosen.scale.black, " is read as black and ", chosen.scale.white, " as white");
  if (!holds(chosen.scale, spread.all, 0))
    chosen.remark +=
        concat(", and so are the values beyond, which reach ", spread.all.black, " and ", spread.all.white);
  if (request.is_for_older_model && (chosen.scale != guess || !is_usual(guess)))
    chosen.doubt = path +
                   ": this model does not store the scale of its images, so the file's extremes set it; "
                   "train it again to store it";
  return chosen;
}

SharedBytes scaled_to_bytes(Array images, PixelScale scale) {
  if (is_bytes(images) && scale == kByte) return SharedBytes(std::move(images.bytes));
  std::vector<std::uint8_t> pixels(images.size());
  for (std::size_t i = 0; i < pixels.size(); ++i) {
    // In halves, which cannot overflow.
    const double share = (images[i] / 2 - scale.black / 2) / (scale.white / 2 - scale.black / 2);
    pixels[i] = static_cast<std::uint8_t>(std::lround(255 * std::clamp(share, 0.0, 1.0)));
  }
  return SharedBytes(std::move(pixels));
}

}  // namespace ndprop
