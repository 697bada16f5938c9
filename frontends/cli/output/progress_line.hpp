#pragma once
// Shows on standard error that long work is going on: on a terminal in one line that is drawn over, and
// elsewhere as a line, which ends in "…", whenever nothing has been written for two seconds.
//
// Much of that work has no place at which to report, so a thread speaks for it. Stretches of work nest, and
// the innermost is shown.
#include <condition_variable>
#include <thread>

#include "frontends/cli/output/console.hpp"

namespace ndprop {

class ProgressLine final : public Progress {
 public:
  // As Caller::begin. Work with a `unit` asks the stop, so Ctrl-C is left to it.
  ProgressLine(const char* what, const char* unit, bool shown);
  ~ProgressLine() override;

  void update(double done, double remaining, const Text& label) override;
  void status(const Text& text) override;

  // For all other output, which `write` gives.
  static void make_way(const std::function<void()>& write);

 private:
  void tick();

  const char* unit_;
  std::optional<InterruptScope> interrupts_;
  std::string text_;
  const ProgressLine* outer_ = nullptr;
  Stopwatch watch_;
  double reported_at_ = 0;
  bool is_over_ = false;
  std::condition_variable ended_;
  std::thread ticker_;
};

}  // namespace ndprop
