#pragma once
// Seeded random numbers on the host.
#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

namespace ndprop {

// SplitMix64. The standard distributions differ between libraries, and a seed must mean one thing.
class Random {
 public:
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0) : state_(seed) {
    state_ = next() ^ stream;
    state_ = next();
  }

  std::uint64_t next() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15ULL;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
    return z ^ (z >> 31);
  }
  std::uint32_t key() { return static_cast<std::uint32_t>(next() >> 32); }
  int below(std::size_t bound) { return static_cast<int>(key() * std::uint64_t{bound} >> 32); }
  int between(int low, int high) { return low + below(high - low + 1); }
  double real(double low = 0, double high = 1) {
    return low + (high - low) * static_cast<double>(next() >> 11) * 0x1p-53;
  }
  bool chance(double p) { return real() < p; }

  template <class Sequence>
  void shuffle(Sequence&& items) {
    for (std::size_t i = items.size(); i > 1; --i) std::swap(items[i - 1], items[below(i)]);
  }
  std::vector<int> permutation(std::size_t count);

 private:
  std::uint64_t state_;
};

inline std::vector<int> first_integers(std::size_t count) {
  std::vector<int> integers(count);
  std::iota(integers.begin(), integers.end(), 0);
  return integers;
}

// At most `most` of the numbers below `count`, evenly spaced.
inline std::vector<int> spread_over(std::size_t count, std::size_t most) {
  std::vector<int> numbers(std::min(count, most));
  for (std::size_t i = 0; i < numbers.size(); ++i) numbers[i] = static_cast<int>(i * count / numbers.size());
  return numbers;
}

inline std::vector<int> Random::permutation(std::size_t count) {
  std::vector<int> order = first_integers(count);
  shuffle(order);
  return order;
}

}  // namespace ndprop
