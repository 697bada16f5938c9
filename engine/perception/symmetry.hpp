#pragma once
// Finds renamings of the classes that leave every label as it was. If there is one, no amount of training
// can tell which class is which.
//
// An example's exact likelihood is a polynomial in its input degrees, and two polynomials that agree at a
// random point are almost surely the same (Schwartz, 1980). So a renaming is tested by comparing
// likelihoods before and after it. It is built a class at a time: while the classes that are still open all
// have one degree, a partial renaming passes if any way to finish it would.
#include <optional>

#include "engine/perception/scores.hpp"

namespace ndprop {

class Symmetries {
 public:
  // `reasoner` is exact and for training, and `examples` are sorted. They and the task must outlive this.
  Symmetries(Device& device, const Task& task, const Reasoner& reasoner, const std::vector<int>& examples);

  // One that changes something, if it finds any.
  std::optional<Renaming> any();
  // The mean share of inputs read right, in percent, under the renaming that makes it largest.
  double best_recognition(const std::map<std::size_t, Confusion>& confusions);
  // Whether a search has spent its budget, which is a fraction of a second.
  bool was_cut_short() const { return was_cut_short_; }

 private:
  struct Class {
    std::size_t family;
    int index;
  };
  using Gains = std::vector<std::vector<std::vector<double>>>;  // [family][class][its new class]
  struct Hunt;

  InputDegrees degrees_under(const Renaming& renaming, std::size_t examples) const;
  bool keeps_labels(const Renaming& partial);
  void extend(Hunt& hunt, std::size_t position, double gained);

  const Task& task_;
  std::vector<Class> classes_;
  InputDegrees weights_;  // random, [example][slot][class, and one for the open ones]
  const std::vector<int>& examples_;
  std::vector<int> first_few_;
  HostLosses few_, all_;
  std::int64_t work_of_example_ = 0, work_ = 0;  // in degrees and edges
  bool was_cut_short_ = false;
};

}  // namespace ndprop
