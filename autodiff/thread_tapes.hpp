#pragma once
// Tapes for Device::side_by_side, where each thread takes a few examples through a whole pass by itself.
#include <deque>

#include "autodiff/tape.hpp"

namespace ndprop {

class ThreadTapes {
 public:
  // For so many items at once. A lone item, or a device that is no host, has one tape on the device itself.
  ThreadTapes(Device& device, Size items) {
    if (items <= 1 || !device.is_host()) {
      tapes_.emplace_back(device);
      return;
    }
    for (int i = 0; i < device.threads(); ++i) tapes_.emplace_back(*branches_.emplace_back(device.branch()));
  }

  Tape& operator[](int thread) { return tapes_[thread]; }

 private:
  std::vector<std::unique_ptr<Device>> branches_;
  std::deque<Tape> tapes_;
};

}  // namespace ndprop
