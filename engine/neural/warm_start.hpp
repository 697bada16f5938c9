#pragma once
// Lets a run of NDProp begin from what the last one got right.
//
// φ can only grow, so a run cannot take a decision back. Instead its result is rounded and compared with the
// least model of its own reduct. An atom that is false in both starts the next run a little false, and all
// others start undecided. The GRU may also be told what broke, through the first units of its state.
#include "autodiff/reasoning.hpp"

namespace ndprop {

struct Warming {
  static constexpr int kHints = 5;  // units of the state
  float falsity = 0;                // that a confirmed false atom starts with; 0: every run starts cold
  bool hints = false;

  bool is_on() const { return falsity > 0; }
  bool operator==(const Warming&) const = default;
};

// The degrees to start from, after a run that ended with this p. If there are hints, they go into `state`.
// Before the first run p is empty, and so is the result. Nothing has a gradient.
Degrees warm_start(Tape& tape, const Cells& cells, const Warming& warming, const Tensor& membership,
                   const Tensor& state);

}  // namespace ndprop
