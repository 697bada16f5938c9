#include <doctest/doctest.h>
#include <stb_image_write.h>

#include <filesystem>
#include <set>

#include "datasets/builtin/sudoku.hpp"
#include "datasets/formats/images.hpp"
#include "tests/fuzz/parsers.hpp"

namespace ndprop::test {
namespace {

TEST_CASE("the fuzzer's seeds and finds, and each cut of them, are read or refused") {
  int accepted = 0, refused = 0;
  for (const auto& entry :
       std::filesystem::recursive_directory_iterator(NDPROP_SOURCE "/tests/fixtures/fuzz")) {
    if (!entry.is_regular_file()) continue;
    const std::string bytes = read_file(entry.path().string());
    for (std::size_t size = 0; size <= bytes.size(); ++size)
      ++(feed(entry.path().parent_path().filename().string(), bytes.substr(0, size)) ? accepted : refused);
  }
  CHECK(accepted > 50);
  CHECK(refused > 50);
}

TEST_CASE("JPEG and BMP pictures are scaled, made grey and inverted, and cut ones are refused") {
  constexpr int kSide = 2 * kImageSide;
  const auto is_inked = [](int x, int y) { return x >= 8 && x < 24 && y >= 16 && y < 48; };
  std::vector<std::uint8_t> colours;
  for (int i = 0; i < 3 * kSide * kSide; ++i)
    colours.push_back(is_inked(i / 3 % kSide, i / 3 / kSide) ? 0 : 255);
  const TemporaryFolder folder;
  REQUIRE(stbi_write_jpg((folder / "jpeg").c_str(), kSide, kSide, 3, colours.data(), 95));
  REQUIRE(stbi_write_bmp((folder / "bmp").c_str(), kSide, kSide, 3, colours.data()));
  for (const char* name : {"jpeg", "bmp"}) {
    const std::vector<std::uint8_t> pixels = read_picture(folder / name);
    REQUIRE(pixels.size() == kImagePixels);
    int worst = 0;
    for (int i = 0; i < kImagePixels; ++i)
      worst =
          std::max(worst, std::abs(pixels[i] - (is_inked(i % kImageSide * 2, i / kImageSide * 2) ? 255 : 0)));
    CHECK(worst <= 2);
    const std::string bytes = read_file(folder / name);
    write_file(folder / "cut", bytes.substr(0, bytes.size() - 20));
    CHECK_THROWS_WITH(read_picture(folder / "cut"), doctest::Contains("cut short"));
  }
}

TEST_CASE("a JPEG is turned as its EXIF data says, and what follows it is left alone") {
  constexpr int kLast = kImageSide - 1;
  std::vector<std::uint8_t> grey(kImagePixels);
  for (int y = 8; y < 16; ++y) std::fill_n(&grey[Size{y} * kImageSide], 8, 255);
  const TemporaryFolder folder;
  REQUIRE(stbi_write_jpg((folder / "plain").c_str(), kImageSide, kImageSide, 1, grey.data(), 100));
  const std::string plain = read_file(folder / "plain");
  // Where the stored pixel (y, x) = (12, 3) is shown, for the orientations 1 to 8.
  const std::vector<std::pair<int, int>> shown{
      {12, 3}, {12, kLast - 3}, {kLast - 12, kLast - 3}, {kLast - 12, 3},
      {3, 12}, {3, kLast - 12}, {kLast - 3, kLast - 12}, {kLast - 3, 12}};
  for (int i = 0; i < 8; ++i) {
    using namespace std::string_literals;
    const std::string exif = "\xff\xe1\0\x22"s + "Exif\0\0MM\0*\0\0\0\x08\0\1\1\x12\0\3\0\0\0\1\0"s +
                             static_cast<char>(i + 1) + std::string(6, '\0');
    write_file(folder / "turned", concat(plain.substr(0, 2), exif, plain.substr(2), "a video \xff\xda"));
    const std::vector<std::uint8_t> pixels = read_picture(folder / "turned");
    // The block is off centre by two pixels, which tells a mirror from none.
    const auto [y, x] = shown[i];
    const int outward = (i < 4 ? y : x) < kImageSide / 2 ? -3 : 3;
    CHECK(pixels[(y + (i < 4 ? outward : 0)) * kImageSide + x + (i < 4 ? 0 : outward)] > 240);
  }
}

TEST_CASE("sudoku grids are the 288, or the authors' 96") {
  Random random(1);
  for (const bool one_pattern : {false, true}) {
    std::set<Grid> grids;
    for (int i = 0; i < 6000; ++i) grids.insert(random_grid(2, one_pattern, random));
    CHECK(grids.size() == (one_pattern ? 96 : 288));
  }
  Grid grid = random_grid(3, false, random);
  CHECK(std::accumulate(grid.begin(), grid.end(), 0) == 9 * 45);
  grid[0] = 0;
  CHECK(count_solutions(grid, 3) == 1);
  CHECK(count_solutions(Grid(16, 0), 2) == 2);
}

}  // namespace
}  // namespace ndprop::test
