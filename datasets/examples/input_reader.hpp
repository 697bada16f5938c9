#pragma once
// Gathers one network's input from a table's cells.
#include <functional>

#include "datasets/examples/columns.hpp"
#include "datasets/formats/image_set.hpp"
#include "engine/perception/dataset.hpp"

namespace ndprop {

// Where a network's images are: cells are indices into `set` if it has pixels, else paths from `folder`.
struct ImageSource {
  ImageSet set{};
  std::string folder{};

  // Of the picture that a cell names. Throws if the cell looks like an index.
  std::string path_of(std::string cell) const;
};

struct ExampleReading {
  Limits limits{};
  int threads = 1;  // that decode pictures
  std::function<void(std::size_t done, std::size_t all)> on_pictures{};
  std::function<void(const std::string&)> note{};
};

class InputReader {
 public:
  // The arguments must outlive it.
  InputReader(const NetworkSpec& network, std::size_t items, const ImageSource& source,
              const ExampleReading& reading);

  // Their errors give the cause alone. Pictures are decoded later, so `place` starts the message about a bad
  // one.
  void read_numbers(std::size_t item, const TableColumn& column, const std::string& cell);
  void read_image(std::size_t item, const std::string& cell, const std::function<std::string()>& place);

  std::size_t numbers_filled() const { return filled_; }
  NetworkInput finish();

 private:
  struct WantedPicture {
    std::string path, place;
  };
  int class_of(const std::string& label);
  int index_in(const std::string& cell) const;
  std::vector<std::uint8_t> decode_pictures() const;

  const NetworkSpec& network_;
  const ImageSource& source_;
  const ExampleReading& reading_;
  NetworkInput input_;
  std::map<std::string, int> picture_numbers_, classes_;
  std::vector<WantedPicture> pictures_;
  std::size_t filled_ = 0;
};

}  // namespace ndprop
