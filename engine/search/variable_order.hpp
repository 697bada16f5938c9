#pragma once
// Which variable the search decides next.
#include <cstdint>
#include <vector>

namespace ndprop {

// A heap of variables, most active first. Activity grows in conflicts and fades with time (VSIDS).
class VariableOrder {
 public:
  void add() {
    activity_.push_back(0);
    place_.push_back(kAbsent);
    insert(static_cast<std::uint32_t>(place_.size() - 1));
  }
  bool empty() const { return heap_.empty(); }

  void insert(std::uint32_t variable) {
    if (place_[variable] != kAbsent) return;
    heap_.push_back(variable);
    rise(variable, heap_.size() - 1);
  }

  std::uint32_t pop() {
    const std::uint32_t top = heap_.front(), last = heap_.back();
    heap_.pop_back();
    place_[top] = kAbsent;
    if (heap_.empty()) return top;
    std::size_t at = 0;
    while (2 * at + 1 < heap_.size()) {
      std::size_t child = 2 * at + 1;
      if (child + 1 < heap_.size() && activity_[heap_[child + 1]] > activity_[heap_[child]]) ++child;
      if (activity_[heap_[child]] <= activity_[last]) break;
      put(heap_[child], at);
      at = child;
    }
    put(last, at);
    return top;
  }

  void bump(std::uint32_t variable, double share = 1) {
    activity_[variable] += step_ * share;
    if (place_[variable] != kAbsent) rise(variable, place_[variable]);
  }

  void fade() {
    constexpr double kKept = 0.96;
    step_ /= kKept;
    if (step_ < 1e100) return;
    for (double& activity : activity_) activity *= 1e-100;
    step_ *= 1e-100;
  }

 private:
  static constexpr std::uint32_t kAbsent = ~std::uint32_t{0};

  void put(std::uint32_t variable, std::size_t at) {
    heap_[at] = variable;
    place_[variable] = static_cast<std::uint32_t>(at);
  }
  void rise(std::uint32_t variable, std::size_t at) {
    for (; at > 0 && activity_[heap_[(at - 1) / 2]] < activity_[variable]; at = (at - 1) / 2)
      put(heap_[(at - 1) / 2], at);
    put(variable, at);
  }

  std::vector<double> activity_;
  std::vector<std::uint32_t> heap_, place_;
  double step_ = 1;
};

}  // namespace ndprop
