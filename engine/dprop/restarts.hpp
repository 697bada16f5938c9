#pragma once
// The paper's RDProp. Each bit of a vector is a run of its own, so a rule fires for all runs in a few
// instructions.
#include <functional>

#include "engine/dprop/instance.hpp"
#include "engine/random.hpp"
#include "engine/stop.hpp"
#include "kernels/cpu/bit_rules.hpp"

namespace ndprop {

// DProp with uniformly random decisions, up to 512 runs at once.
class RandomRestarts {
 public:
  static constexpr int kRuns = cpu::RunBits::kRuns;
  explicit RandomRestarts(Instance& instance);

  // Hands the checked model of each run that succeeds to `take`; some may be equal. Returns false
  // as soon as `take` does.
  bool run(int runs, Random& random, const std::function<bool(const Model&)>& take, const Stop& stop = {});

 private:
  bool has(Literal literal, int run) const {
    return (values_[literal].words[run / 64] >> (run % 64) & 1U) != 0;
  }
  void mark(Literal literal);
  void fire(std::uint32_t rule);
  void close();
  void decide_block(std::span<const int> atoms, std::vector<int>& alive, Random& random);

  Instance& instance_;
  const Program& rules_;
  const Lists<Occurrence>& uses_;
  std::vector<cpu::RunBits> values_;  // by literal: T, then F, of each atom
  cpu::RunBits failed_{};
  std::vector<Literal> changed_;
  std::vector<std::uint8_t> queued_;
};

}  // namespace ndprop
