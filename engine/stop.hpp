#pragma once
// Ending long work early.
#include <atomic>

#include "engine/stopwatch.hpp"

namespace ndprop {

// Asked now and then by long computations: has time run out, or has the user interrupted?
struct Stop {
  double seconds = 0;  // 0: no limit
  const std::atomic<bool>* interrupted = nullptr;
  Stopwatch watch{};
  bool (*asked)() = nullptr;  // by a program that embeds the engine

  bool operator()() const {
    return (interrupted && *interrupted) || (seconds > 0 && watch.seconds() >= seconds) || (asked && asked());
  }
};

// Thrown by work that has no partial result to give when a Stop says so.
struct Stopped {};

}  // namespace ndprop
