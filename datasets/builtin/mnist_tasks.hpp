#pragma once
// The built-in perception tasks. Each is a program in tasks/ and a generator of table rows.
#include <functional>
#include <map>

#include "datasets/formats/mnist_files.hpp"
#include "datasets/tables/table.hpp"
#include "engine/random.hpp"

namespace ndprop {

// Streams of random numbers. Test examples have a fixed seed too, so all runs share them.
inline constexpr std::uint64_t kTrainingStream = 0xda7a, kTestStream = 0x7e57;

// Deals out images at random, each once before any comes twice.
class Dealer {
 public:
  Dealer(const ImageSet& images, Random& random);
  // Adds an image's index to the row, and returns its label.
  int deal(std::vector<std::string>& row);
  // The same, for an image with this label.
  void deal(std::vector<std::string>& row, int label);
  Random& random() const { return random_; }

 private:
  Random& random_;
  std::vector<int> labels_;  // by image
  std::vector<int> deck_;
  std::map<int, std::vector<int>> decks_by_label_;
};

struct BuiltInTask {
  std::string name, columns;
  std::vector<std::string> constants{};  // for gringo
  int train_size = 10000, test_size = 1000;
  int batch = 64;          // examples in a step of the tuned preset
  int shift = -1;          // likewise, if not its usual one
  bool balanced = true;    // see FuzzySettings
  bool operators = false;  // HASY's images, not MNIST's
  std::function<void(Dealer&, std::vector<std::string>&)> fill_row;

  Table generate(const ImageSet& images, int rows, Random& random) const;
};

std::vector<std::string> built_in_task_names();
struct TaskSize {
  int digits = 4;           // for long-addition and sum
  int side = 6;             // for path
  bool deals_once = false;  // even for a long sum, as the runs of older checkpoints did
};
BuiltInTask built_in_task(const std::string& name, const TaskSize& size = {});

struct Split {
  ImageSet train, test;
};

// Holds out the last sixth of the training images, in place of the test images.
Split validation_split(const ImageSet& train);

// HASY's +, - and ×, labelled 0, 1 and 2, from the folders plus, minus and times. A fifth of each,
// without duplicates, is for testing; or with `overlapping`, all are for both.
Split read_operators(const std::string& folder, bool overlapping, const Limits& limits = {});

}  // namespace ndprop
