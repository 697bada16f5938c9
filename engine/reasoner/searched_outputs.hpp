#pragma once
// Outputs where nothing compiles: those of the most probable stable model, which the search finds. They are 0
// or 1, and keep every constraint. The violation is 1 only if no world of any probability has a model.
#include "engine/reasoner/reasoner.hpp"
#include "engine/stop.hpp"
#include "engine/task/slice.hpp"

namespace ndprop {

// The inputs of a pass, on the host.
class HostInputs {
 public:
  explicit HostInputs(const Pass& pass);
  // [slot][class], for a column of the batch.
  std::vector<std::vector<double>> of(std::size_t column) const;

 private:
  const Pass& pass_;
  std::vector<std::vector<float>> values_;
};

struct LikeliestWorld {
  Model model;               // over the slice's atoms
  std::vector<int> classes;  // by slot
};
// Of those with a stable model in which `observed` holds; if the slice has costs, one of the cheapest. Throws
// Stopped.
std::optional<LikeliestWorld> search_likeliest_world(const Task& task, const Slice& slice,
                                                     std::span<const Literal> observed,
                                                     const std::vector<std::vector<double>>& degrees,
                                                     const Stop& stop);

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
