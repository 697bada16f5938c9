#include "frontends/experiments/sudoku_sheet.hpp"

#include "datasets/formats/images.hpp"
#include "frontends/cli/output/svg.hpp"
#include "kernels/ops/inputs.hpp"

namespace ndprop {
namespace {

constexpr double kCell = 28, kGap = 24, kLeft = 90;

std::string board_png(const Board& board, Size side, const ImageSet& images) {
  const Size width = side * kImageSide;
  std::vector<std::uint8_t> pixels(width * width);
  for (Size i = 0; i < width * width; ++i) {
    const Size y = i / width, x = i % width, image = board.images[y / kImageSide * side + x / kImageSide];
    pixels[i] =
        255 - images.pixels.span()[image * kImagePixels + y % kImageSide * kImageSide + x % kImageSide];
  }
  return encode_png(pixels.data(), static_cast<int>(width), static_cast<int>(width));
}

}  // namespace

std::string sudoku_sheet(const std::vector<SolvedBoard>& boards, int block, const ImageSet& images) {
  const int side = block * block;
  const double size = side * kCell, step = size + kGap;
  Svg svg(std::max(kLeft + step * static_cast<double>(boards.size()), 560.0), 3 * step + 40);
  int row = 0;
  for (const char* title : {"images", "read", "answer"})
    svg.text(kLeft - 14, 12 + step * row++ + size / 2 + 5, title, "end", 14);
  svg.text(kLeft, 3 * step + 20, "0 is a blank. Orange: a reading that the rules overruled. Grey: filled in.",
           "start");
  double left = kLeft;
  for (const SolvedBoard& solved : boards) {
    svg.png(left, 12, size, size, board_png(*solved.board, side, images));
    for (row = 0; row < 3; ++row) {
      const double top = 12 + step * row;
      const Grid& digits = row == 1 ? solved.read : solved.answer;
      for (int cell = 0; cell < side * side; ++cell) {
        const int across = cell % side, down = cell / side, read = solved.read[cell];
        const double x = left + across * kCell, y = top + down * kCell;
        const bool overruled = read != 0 && !solved.answer.empty() && read != solved.answer[cell];
        svg.rectangle(x, y, kCell, kCell, overruled && row > 0 ? "#ffd9b3" : "none", "#ccc");
        if (overruled) svg.rectangle(x + 1, y + 1, kCell - 2, kCell - 2, "none", "#d55e00", 2);
        if (row > 0 && !digits.empty() && digits[cell] != 0)
          svg.text(x + kCell / 2, y + kCell / 2 + 6, concat(digits[cell]), "middle", 17,
                   read == 0 ? "#888" : "#111");
      }
      for (int across = 0; across < block; ++across)
        for (int down = 0; down < block; ++down)
          svg.rectangle(left + across * block * kCell, top + down * block * kCell, block * kCell,
                        block * kCell, "none", "#333");
    }
    left += step;
  }
  return svg.finish();
}

}  // namespace ndprop
