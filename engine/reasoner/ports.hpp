#pragma once
// Where inputs enter a set of plans, and where outputs leave it.
#include "engine/reasoner/reasoner.hpp"

namespace ndprop {

// Stands for the switch of a plan's variant in lists of a task's atoms, of which there are fewer than 2^31.
inline constexpr Atom kFirstSwitch = Atom{1} << 31;

class Ports {
 public:
  // `atoms` has the task's atom for each atom of each plan, plan after plan.
  Ports(Device& device, const Task& task, const std::vector<Atom>& atoms);

  // The batch's cells: its inputs' degrees, and 0 elsewhere.
  Tensor facts(const Pass& pass) const;
  // By family.
  std::vector<RowTable> input_tables() const;
  // As Reasoner::outputs, from the degrees of all cells.
  Tensor outputs(const Pass& pass, const Tensor& cells) const;
  // On the device, for each atom of each plan. The violation is the one atom of a group after the task's.
  const Member* members() const { return members_.data(); }
  // Likewise: its row among those of all families in turn, or Facts::kNoRow.
  const int* input_rows() const { return input_rows_.data(); }

 private:
  struct Table {
    Buffer<int> row_of;
    int rows = 0;
  };
  std::vector<Table> inputs_;  // by family
  Buffer<int> input_rows_;
  Table outputs_;
  Buffer<Member> members_;
};

// [example][group], with one more group than the task has: the violation, which is never true.
std::vector<int> labels_with_violation(const Observations& observations);

}  // namespace ndprop
