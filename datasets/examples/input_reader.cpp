#include "datasets/examples/input_reader.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "datasets/examples/number_columns.hpp"
#include "datasets/formats/images.hpp"
#include "datasets/tables/data_rows.hpp"
#include "engine/task/terms.hpp"
#include "kernels/cpu/thread_pool.hpp"

namespace ndprop {
namespace {

// -1 if there is none.
int class_named(const NetworkSpec& network, const std::string& label) {
  if (network.slots > 1) return -1;
  std::map<std::string, Atom> classes;
  for (const std::string& name : network.classes) classes.emplace(name, classes.size());
  try {
    return static_cast<int>(atom_in_cell("", classes, label).value_or(kNoAtom));
  } catch (const Error&) {
    return -1;  // it could be two
  }
}

}  // namespace

std::string ImageSource::path_of(std::string cell) const {
  const std::filesystem::path base = folder.empty() ? "." : folder;
  std::error_code ignored;
  if (!std::filesystem::exists(base / cell, ignored)) {
    if (to_integer(cell))
      fail('\'', cell,
           "' looks like an index; pass the IDX file to --images, or mark the column as fact: or number:");
    std::ranges::replace(cell, '\\', '/');
  }
  return (base / cell).string();
}

InputReader::InputReader(const NetworkSpec& network, std::size_t items, const ImageSource& source,
                         const ExampleReading& reading)
    : network_(network), source_(source), reading_(reading) {
  input_.items.resize(items);
  input_.features.resize(items * network.features);
  if (network.features > 0) return;
  for (const std::string& label : source.set.labels) input_.classes.push_back(class_of(label));
}

void InputReader::read_numbers(std::size_t item, const TableColumn& column, const std::string& cell) {
  const std::vector<double> numbers = features_in(column, cell);
  const bool is_standardised = !network_.mean.empty();
  if (numbers.empty() && !is_standardised)
    fail('\'', cell, "' is not a number, and this network has no means to fill it with");
  if (numbers.empty()) ++filled_;  // its features stay 0, which is their mean
  input_.items[item] = static_cast<int>(item);
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    const std::size_t feature = column.feature + i;
    const double value =
        is_standardised ? (numbers[i] - network_.mean[feature]) / network_.deviation[feature] : numbers[i];
    input_.features[item * network_.features + feature] =
        static_cast<float>(std::clamp(value, -kLargestNumber, kLargestNumber));
  }
}

// A picture's folder, if named as a class is, is taken for its label.
void InputReader::read_image(std::size_t item, const std::string& cell,
                             const std::function<std::string()>& place) {
  if (cell.empty()) fail("the image is missing");
  if (source_.set.pixels) {
    input_.items[item] = index_in(cell);
    return;
  }
  const auto [known, added] = picture_numbers_.try_emplace(cell, static_cast<int>(pictures_.size()));
  input_.items[item] = known->second;
  if (!added) return;
  pictures_.push_back({source_.path_of(cell), place()});
  input_.classes.push_back(
      class_of(std::filesystem::path(pictures_.back().path).parent_path().filename().string()));
}

NetworkInput InputReader::finish() {
  if (network_.features == 0)
    input_.pixels =
        source_.set.pixels
            ? fit_images(source_.set, network_.input(), network_.design.transposed, reading_.limits).pixels
            : SharedBytes(decode_pictures());
  return std::move(input_);
}

int InputReader::class_of(const std::string& label) {
  const auto [known, added] = classes_.try_emplace(label);
  if (added) known->second = class_named(network_, label);
  return known->second;
}

int InputReader::index_in(const std::string& cell) const {
  // 1,000 and 1.000 may be a thousand or one.
  if (const std::size_t mark = cell.find_last_of(".,"); mark != std::string::npos && cell.size() - mark == 4)
    fail('\'', cell, "' is ambiguous; write image indices without a thousands separator or decimals");
  const auto index = to_number(cell);
  if (!index || *index != std::floor(*index))
    fail('\'', cell, "' is not an image index; for picture files, pass their folder to --images");
  if (*index < 0 || *index >= static_cast<double>(source_.set.size()))
    fail("there is no image ", cell, ": indices run from 0 to ", source_.set.size() - 1);
  return static_cast<int>(*index);
}

// In rounds, between which progress is shown. The first bad picture is reported, whichever thread met it.
std::vector<std::uint8_t> InputReader::decode_pictures() const {
  const std::size_t each = network_.input().size(), round = std::size_t{16} * reading_.threads;
  std::vector<std::uint8_t> pixels(pictures_.size() * each);
  cpu::ThreadPool pool(reading_.threads);
  for (std::size_t first = 0; first < pictures_.size(); first += round) {
    std::vector<std::string> causes(std::min(round, pictures_.size() - first));
    pool.run(static_cast<int>(causes.size()), [&](int i, int /*thread*/) {
      try {
        std::ranges::copy(read_picture(pictures_[first + i].path, network_.design, reading_.limits),
                          &pixels[(first + i) * each]);
      } catch (const Error& error) {
        causes[i] = error.what();
      }
    });
    for (std::size_t i = 0; i < causes.size(); ++i)
      if (!causes[i].empty()) fail(pictures_[first + i].place, causes[i]);
    if (reading_.on_pictures) reading_.on_pictures(first + causes.size(), pictures_.size());
  }
  return pixels;
}

}  // namespace ndprop
