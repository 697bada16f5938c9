#pragma once
// A gradient for the examples that none of their sampled worlds fit: those that a network is sure and wrong
// of. They get more worlds, from flatter readings, and each that fits counts by its probability under the
// true readings over that under the flatter ones. So few weights decide that this makes no estimate of the
// loss, but it points to the likeliest ways to fit.
#include "kernels/ops/worlds.hpp"

namespace ndprop {

inline constexpr float kLeastScore = 1e-30F;

// Mixes one family's scores with even ones. No one share suits all examples, so each draws its own.
struct Flatten {
  static constexpr std::uint32_t kShares = 4;  // 1, 1/4, 1/16 and 1/64
  RunWorlds first;
  int classes, slots;
  std::uint32_t key;
  const float* scores;  // [class][slot][example], as are the next two
  float *flatter, *log_ratios;
  int* unfitted;  // by example: 1 if no world of `first` fits

  ND_INLINE Range range() const { return {classes * slots, first.batch.example_count, 4}; }
  ND_INLINE void at(int row, int example) const {
    const std::uint32_t draw = subkey(key, first.batch.placements[example].example) % kShares;
    const float share = 1.0F / static_cast<float>(1U << 2 * draw);
    const Size index = Size{row} * first.batch.example_count + example;
    flatter[index] = (1 - share) * scores[index] + share / static_cast<float>(classes);
    log_ratios[index] = logf(greater(scores[index], kLeastScore) / flatter[index]);
    const Word* fit = first.fits + Size{example} * first.words;
    if (row == 0) unfitted[example] = count_worlds(fit, fit, first.words) == 0 ? 1 : 0;
  }
};

// Adds one family's share to the logarithm of each world's weight. The first family's also rules out the
// worlds that do not fit.
struct WorldWeights {
  static constexpr float kLogOfNothing = -1e12F;
  RunWorlds run;
  int rows;
  const Word* worlds;  // the family's
  const float* log_ratios;
  float* log_weights;  // [world][example]

  ND_INLINE Range range() const { return {run.batch.example_count, run.words * kWorldsInWord, 8 + rows / 4}; }
  ND_INLINE void at(int example, int world) const {
    if (run.wanted[example] == 0) return;
    const Size examples = run.batch.example_count, word = Size{example} * run.words + world / kWorldsInWord;
    const auto bit = [&](Word bits)
                         ND_INLINE_LAMBDA { return static_cast<float>(bits >> world % kWorldsInWord & 1U); };
    float sum = choose(worlds == run.worlds, (1 - bit(run.fits[word])) * kLogOfNothing, 0.0F);
    for (int row = 0; row < rows; ++row)
      sum += bit(worlds[row * examples * run.words + word]) * log_ratios[row * examples + example];
    log_weights[world * examples + example] += sum;
  }
};

// As WorldLoss's gradient, from the worlds' weights, which add up to 1.
struct RescueGrad {
  RunWorlds run;
  int rows;
  const Word* worlds;
  const float *weights, *scores;
  float scale;
  float* grad;

  ND_INLINE Range range() const { return {run.batch.example_count, rows, 8 * run.words}; }
  ND_INLINE void at(int example, int row) const {
    const Word* fit = run.fits + Size{example} * run.words;
    if (run.wanted[example] == 0 || count_worlds(fit, fit, run.words) == 0) return;
    const Size examples = run.batch.example_count, index = row * examples + example;
    float share = 0;
    for (int world = 0; world < run.words * kWorldsInWord; ++world) {
      const Word bits = worlds[index * run.words + world / kWorldsInWord] & fit[world / kWorldsInWord];
      share += static_cast<float>(bits >> world % kWorldsInWord & 1U) * weights[world * examples + example];
    }
    grad[index] += scale * (1 - share / greater(scores[index], kLeastScore));
  }
};

}  // namespace ndprop
