#pragma once
// How a replayed step learns what is its own, such as its batch and rate, with no word from the host.
#include "kernels/math/number.hpp"

namespace ndprop {

// Copies the next of `records` to `current`. Each word has its own count, so no thread waits for another.
struct NextRecord {
  int words;
  const std::uint32_t* records;    // [record][word]
  std::uint32_t *taken, *current;  // [word]

  ND_INLINE Range range() const { return {1, words, 2}; }
  ND_INLINE void at(int /*row*/, int word) const {
    current[word] = records[Size{taken[word]++} * words + word];
  }
};

}  // namespace ndprop
