#pragma once
// Ends a command on time even in a phase that never asks whether to stop, such as waiting for standard input.
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "engine/stop.hpp"

namespace ndprop {

class Watchdog {
 public:
  // If this still lives a moment after `stop` says so, another thread calls `last_words`, and ends the
  // process with the code that it returns.
  Watchdog(const Stop& stop, std::function<int()> last_words);
  Watchdog(const Watchdog&) = delete;
  Watchdog& operator=(const Watchdog&) = delete;
  ~Watchdog();

 private:
  std::mutex mutex_;
  std::condition_variable woken_;
  bool dismissed_ = false;
  std::thread thread_;
};

}  // namespace ndprop
