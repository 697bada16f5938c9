#pragma once
// Outputs where nothing compiles: those of the most probable stable model, which the search finds. They are 0
// or 1, and keep every constraint. The violation is 1 only if no world of any probability has a model.
#include "engine/reasoner/reasoner.hpp"
#include "engine/stop.hpp"
#include "engine/task/slice.hpp"

namespace ndprop {

class SearchedOutputs {
 public:
  // `programs` is by plan.
  SearchedOutputs(const Task& task, std::map<int, Slice> programs, const Stop& stop);
  // Writes the columns of the examples that have one of those plans. It waits for the device. Throws Stopped.
  void fill_in(const Pass& pass, const Tensor& outputs) const;

 private:
  Task ports_;  // without its rules
  std::map<int, Slice> programs_;
  Stop stop_;
};

}  // namespace ndprop
