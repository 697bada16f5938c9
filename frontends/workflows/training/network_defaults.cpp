#include "frontends/workflows/training/network_defaults.hpp"

#include <cmath>

#include "datasets/examples/number_columns.hpp"
#include "datasets/formats/images.hpp"
#include "engine/io/files.hpp"
#include "engine/random.hpp"

namespace ndprop {
namespace {

constexpr int kSmallColourSide = 32, kLargeColourSide = 64;

// Welford's running mean and variance.
struct Moments {
  double count = 0, mean = 0, squares = 0;

  void add(double value) {
    const double step = value - mean;
    mean += step / ++count;
    squares += step * (value - mean);
  }
};

void add_cell(std::vector<Moments>& features, const TableColumn& column, const std::string& cell) try {
  std::size_t feature = column.feature;
  for (const double number : features_in(column, cell)) features[feature++].add(number);
} catch (const Error&) {  // NOLINT(bugprone-empty-catch): read_examples names it
}

// The slots of a network share its statistics, as they share its weights.
void measure_numbers(Wiring& wiring, int network, const Table& table) {
  NetworkSpec& spec = wiring.networks[network];
  std::vector<Moments> features(spec.features);
  for (std::size_t c = 0; c < wiring.columns.size(); ++c)
    if (wiring.columns[c].network == network)
      for (const Table::Row& row : table.rows)
        if (c < row.cells.size()) add_cell(features, wiring.columns[c], row.cells[c]);
  for (const Moments& moments : features) {
    const auto deviation = static_cast<float>(std::sqrt(moments.squares / std::max(moments.count, 1.0)));
    spec.mean.push_back(static_cast<float>(moments.mean));
    spec.deviation.push_back(std::isnormal(deviation) ? deviation : 1);
  }
}

// The longer side of the picture if it is in colour, else 0.
int colour_side(const std::uint8_t* pixels, Volume shape) {
  return is_colourful(pixels, shape) ? std::max(shape.height, shape.width) : 0;
}

int colour_side_of_file(const ImageSource& source, const std::string& cell, const Limits& limits) try {
  const std::string path = source.path_of(cell);
  const Picture picture = decode_picture(read_file(path, limits), path, 3, /*finds_depth=*/true, limits);
  return colour_side(by_channel(picture.pixels.data(), 1, picture.shape).data(), picture.shape);
} catch (const Error&) {
  return 0;
}

// MNIST's shape, unless one of a sample of the images is in colour.
Volume shape_for_images(const Wiring& wiring, int network, const Table& table, const ImageSource& source,
                        const Limits& limits) {
  constexpr std::size_t kLookedAt = 32;
  int side = 0;
  if (const ImageSet& set = source.set; set.pixels) {
    for (const Size i : spread_over(set.size(), kLookedAt))
      side = std::max(side, colour_side(set.pixels.data() + i * set.shape.size(), set.shape));
  } else {
    const std::size_t column =
        std::ranges::find(wiring.columns, network, &TableColumn::network) - wiring.columns.begin();
    for (const int row : spread_over(table.rows.size(), kLookedAt))
      if (side == 0 && column < table.rows[row].cells.size())
        side = colour_side_of_file(source, table.rows[row].cells[column], limits);
  }
  if (side == 0) return kMnistShape;
  side = 2 * side < kSmallColourSide + kLargeColourSide ? kSmallColourSide : kLargeColourSide;
  return {3, side, side};
}

}  // namespace

void suit_to_data(Wiring& wiring, std::size_t network, const Table& table, const ImageSource& source,
                  const Limits& limits) {
  NetworkSpec& spec = wiring.networks[network];
  Architecture& design = spec.design;
  if (spec.features > 0) {
    if (design.preparation == Preparation::full) measure_numbers(wiring, static_cast<int>(network), table);
    return;
  }
  if (!design.input)
    design.input = shape_for_images(wiring, static_cast<int>(network), table, source, limits);
  if (design.layers.empty() && std::max(design.input->height, design.input->width) > kSmallColourSide)
    design.layers = "cnn";
}

}  // namespace ndprop
