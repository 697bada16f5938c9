#pragma once
// Draws worlds on the host, leaving out those that the search has proved to have no model.
//
// Under unlikely evidence few random worlds have one. Weighing back worlds from other degrees would find
// more, but nothing then bounds the error, as a way to fit may never be drawn. What is proved costs nothing
// of the kind: the worlds that are left keep their proportions. Two things are asked. Which outcomes does no
// model have? And of the slots that are nearly sure, how many at least must go against the odds?
#include "engine/random.hpp"
#include "engine/stop.hpp"
#include "engine/task/slice.hpp"

namespace ndprop {

class WorldDrawer {
 public:
  // Of all worlds. `degrees` is [slot][outcome].
  explicit WorldDrawer(std::vector<std::vector<double>> degrees);
  // Gives the search a few seconds. Throws Stopped.
  void narrow(const Task& task, const Slice& program, const Stop& stop);

  // Of the probability of the worlds that are left.
  double log_share() const { return log_share_; }
  // An outcome for each slot.
  std::vector<int> draw(Random& random) const;

 private:
  void drop_impossible_outcomes(const Program& all_worlds, const std::vector<Slot>& slots, const Stop& stop);
  void demand_surprises(Program all_worlds, const std::vector<Slot>& slots, const Stop& stop);

  std::vector<std::vector<double>> degrees_;
  double log_share_ = 0;
  std::size_t least_surprises_ = 0;
  std::vector<int> expected_;  // by slot: its outcome, if it is nearly sure; else -1
  // [slot][k]: the chance that it is a surprise, if it and the later slots must have k of them.
  std::vector<std::vector<double>> surprise_;
};

}  // namespace ndprop
