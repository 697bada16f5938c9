#pragma once
// Counts the branching compiler's work, in visits to a gate. It does not count time, so that every run is
// alike.
#include "engine/exact/budget.hpp"

namespace ndprop::branching {

class Work {
 public:
  // So many visits take about as long as a step of the diagrams, which mostly waits for memory.
  static constexpr std::int64_t kVisitsPerStep = 16;

  explicit Work(const Budget& budget) : budget_(budget) {}

  // Throws OverBudget or Stopped.
  void spend(std::int64_t visits) {
    done_ += visits;
    if (done_ >= next_poll_) poll();
  }
  void hold(std::int64_t nodes) {
    nodes_ += nodes;
    if (nodes_ > budget_.nodes) throw OverBudget{};
  }
  std::int64_t done() const { return done_; }
  // Lowers the limit to so many more visits, until it is called again.
  void allow(std::int64_t visits) {
    limit_ = visits > INT64_MAX - done_ ? INT64_MAX : done_ + visits;
    next_poll_ = 0;
  }

 private:
  void poll() {
    constexpr std::int64_t kVisitsBetweenPolls = 1 << 18;
    const std::int64_t most = std::min(limit_, kVisitsPerStep * Budget::kStepsPerNode * budget_.nodes);
    if (done_ > most) throw OverBudget{.limit = OverBudget::Limit::steps};
    next_poll_ = std::min(done_ + kVisitsBetweenPolls, most + 1);
    if (budget_.stop()) throw Stopped{};
    if (budget_.on_progress) budget_.on_progress(nodes_);
  }

  const Budget& budget_;
  std::int64_t done_ = 0, next_poll_ = 0, limit_ = INT64_MAX, nodes_ = 0;
};

}  // namespace ndprop::branching
