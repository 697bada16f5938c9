#pragma once
// Timing long work, and ending it early.
#include <atomic>
#include <chrono>

namespace ndprop {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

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
