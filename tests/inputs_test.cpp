#include <doctest/doctest.h>

#include <filesystem>
#include <set>

#include "datasets/sudoku.hpp"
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
