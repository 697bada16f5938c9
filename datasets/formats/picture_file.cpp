#include "datasets/formats/picture_file.hpp"

#include <stb_image.h>
#include <stb_image_write.h>

#include <algorithm>
#include <array>
#include <memory>

#include "engine/io/elements.hpp"

namespace ndprop {
namespace {

// EXIF data is a TIFF file, whose first directory may hold an orientation from 1 to 8.
Turn exif_turn(std::string_view tiff) {
  constexpr std::uint64_t kOrientationTag = 0x112, kEntryBytes = 12, kValueAt = 8;
  constexpr std::array<Turn, 9> kTurns{{{},
                                        {},
                                        {false, true, false},
                                        {false, true, true},
                                        {false, false, true},
                                        {true, false, false},
                                        {true, true, false},
                                        {true, true, true},
                                        {true, false, true}}};
  const auto number = [&](std::uint64_t at, std::size_t bytes) {
    return at + bytes <= tiff.size() ? read_bits(&tiff[at], bytes, tiff.starts_with("MM")) : 0;
  };
  const std::uint64_t directory = number(4, 4);
  for (std::uint64_t i = 0; i < number(directory, 2); ++i) {
    const std::uint64_t entry = directory + 2 + i * kEntryBytes, value = number(entry + kValueAt, 2);
    if (number(entry, 2) == kOrientationTag && value < kTurns.size()) return kTurns.at(value);
  }
  return {};
}

// Walks a JPEG's segments to its end mark, past any thumbnail and ignoring what follows, such as a video.
// The decoder would make up the rows that a cut file lacks.
Turn inspect_jpeg(std::string_view bytes, const std::string& name) {
  constexpr unsigned char kFirstRestart = 0xd0, kEnd = 0xd9, kExif = 0xe1, kFill = 0xff;
  constexpr std::string_view kExifStart{"Exif\0\0", 6};
  Turn turn;
  std::size_t at = bytes.find('\xff', 2);
  while (at < bytes.size() - 1) {
    const auto mark = static_cast<unsigned char>(bytes[at + 1]);
    if (mark == kEnd) return turn;
    const bool has_length = mark > 1 && mark != kFill && (mark < kFirstRestart || mark > kEnd);
    if (has_length && at + 4 > bytes.size()) break;
    const std::size_t length = has_length ? read_bits(&bytes[at + 2], 2, /*big_endian=*/true) : 0;
    if (mark == kExif && length > 2 + kExifStart.size() && bytes.substr(at + 4).starts_with(kExifStart))
      turn = exif_turn(bytes.substr(at + 4, length - 2).substr(kExifStart.size()));
    at = bytes.find('\xff', at + (has_length ? 2 + length : 1));
  }
  fail(name, ": the picture is cut short");
}

// A chunk is its length, its name, its data and a checksum.
Turn png_turn(std::string_view bytes) {
  constexpr std::size_t kSignature = 8, kField = 4;
  for (std::size_t at = kSignature; at + 2 * kField <= bytes.size();) {
    const std::size_t length = read_bits(&bytes[at], kField, /*big_endian=*/true);
    if (bytes.substr(at + kField, kField) == "eXIf") return exif_turn(bytes.substr(at + 2 * kField, length));
    at += length + 3 * kField;
  }
  return {};
}

void inspect_bmp(std::string_view bytes, const std::string& name) {
  constexpr std::size_t kSizeAt = 2, kHeaderSizeAt = 14, kCompressionAt = 30, kOldestHeader = 12;
  if (bytes.size() < kCompressionAt + 4 || read_bits(&bytes[kSizeAt], 4) > bytes.size())
    fail(name, ": the picture is cut short");
  const std::uint64_t compression = read_bits(&bytes[kCompressionAt], 4);
  if (read_bits(&bytes[kHeaderSizeAt], 4) != kOldestHeader && (compression == 1 || compression == 2))
    fail(name, ": this BMP is run-length encoded, which is not read; save it as a PNG");
}

// `values` has the channels and then an alpha for each pixel.
std::vector<std::uint8_t> without_alpha(const std::uint8_t* values, Size count, int channels) {
  double ink = 0, cover = 0;
  for (Size i = 0; i < count; ++i) {
    const std::uint8_t* pixel = values + i * (channels + 1);
    for (int c = 0; c < channels; ++c) ink += pixel[c] * pixel[channels];
    cover += channels * pixel[channels];
  }
  const int background = ink < 128 * cover ? 255 : 0;
  std::vector<std::uint8_t> pixels(count * channels);
  for (Size i = 0; i < count; ++i) {
    const std::uint8_t* pixel = values + i * (channels + 1);
    for (int c = 0; c < channels; ++c)
      pixels[i * channels + c] = static_cast<std::uint8_t>(
          (pixel[c] * pixel[channels] + background * (255 - pixel[channels])) / 255);
  }
  return pixels;
}

std::vector<std::uint8_t> top_bytes(const std::uint16_t* values, Size count, int channels) {
  const Size step = channels + 1;
  int highest = 0, shift = 0;
  for (Size i = 0; i < count * step; ++i)
    if (i % step != channels) highest = std::max<int>(highest, values[i]);
  while (highest >> shift > 255) shift += 2;
  std::vector<std::uint8_t> bytes(count * step);
  for (Size i = 0; i < count * step; ++i)
    bytes[i] = static_cast<std::uint8_t>(values[i] >> (i % step == channels ? 8 : shift));
  return bytes;
}

}  // namespace

Picture decode_picture(const std::string& bytes, const std::string& name, int channels, bool finds_depth,
                       const Limits& limits) {
  Picture picture{};
  if (bytes.starts_with("\xff\xd8"))
    picture.turn = inspect_jpeg(bytes, name);
  else if (bytes.starts_with("BM"))
    inspect_bmp(bytes, name);
  else if (bytes.starts_with("\x89PNG"))
    picture.turn = png_turn(bytes);
  else
    fail(name, ": this is not a PNG, JPEG or BMP file");
  const auto* data = reinterpret_cast<const stbi_uc*>(bytes.data());
  const int size = static_cast<int>(std::min<std::size_t>(bytes.size(), INT32_MAX));
  int width = 0, height = 0, own_channels = 0;
  if (!stbi_info_from_memory(data, size, &width, &height, &own_channels))
    fail(name, ": the picture's header is damaged, or claims an impossible size");
  check_limit(std::abs(Size{width} * height), limits.pixels, "pixels", "--max-pixels", name);
  const bool is_deep = finds_depth && stbi_is_16_bit_from_memory(data, size) != 0;
  const std::unique_ptr<void, void (*)(void*)> values(
      is_deep ? static_cast<void*>(
                    stbi_load_16_from_memory(data, size, &width, &height, &own_channels, channels + 1))
              : stbi_load_from_memory(data, size, &width, &height, &own_channels, channels + 1),
      stbi_image_free);
  if (!values || width <= 0 || height <= 0) fail(name, ": the picture is damaged or cut short");
  picture.shape = {channels, height, width};
  const Size count = Size{width} * height;
  picture.pixels =
      is_deep ? without_alpha(top_bytes(static_cast<std::uint16_t*>(values.get()), count, channels).data(),
                              count, channels)
              : without_alpha(static_cast<std::uint8_t*>(values.get()), count, channels);
  return picture;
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
