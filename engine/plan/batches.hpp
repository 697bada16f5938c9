#pragma once
// Lays examples out in the cells that kernels work on; see kernels/layout/batch.hpp.
#include "engine/plan/plan.hpp"
#include "kernels/device.hpp"

namespace ndprop {

// Plans on a device, uploaded once.
//
// A plan may have variants, one for each label that it serves. They are numbered through, plan by plan, and
// `plan_of` holds those numbers. As a rule each plan has one, which has the plan's own number.
class PlanSet {
 public:
  PlanSet(Device& device, std::vector<Plan> plans, const std::vector<int>& variant_counts = {});

  Device& device() const { return *device_; }
  const std::vector<Plan>& plans() const { return plans_; }
  const Plan& plan_with(int variant) const { return plans_[variants_[variant].plan]; }
  // Where a plan's atoms start in a table of all plans' atoms.
  int table(int plan) const { return tables_[plan]; }
  int start_rounds() const { return start_rounds_; }
  bool reads_falsity() const { return reads_falsity_; }

 private:
  friend class Batches;
  Device* device_;
  std::vector<Plan> plans_;
  struct Variant {
    int plan, within_plan;
  };
  std::vector<Variant> variants_;
  std::vector<int> tables_;
  int start_rounds_ = 0;
  bool reads_falsity_ = false;
  std::vector<Circuit> host_circuits_;
  Buffer<int> arrays_;
  Buffer<Circuit> circuits_;
};

// Which plan each example runs through.
struct Layout {
  const PlanSet& plans;
  std::span<const int> plan_of;  // by example
};

// Examples cut into batches, and uploaded together so that no step has to wait for the host.
// Examples of a batch that have the same plan become columns of one part.
class Batches {
 public:
  // `groups` lists each batch's examples; `plan_of` is by example.
  Batches(const PlanSet& plans, const std::vector<std::vector<int>>& groups, std::span<const int> plan_of);
  // One batch of this many examples, all of plan 0.
  Batches(const PlanSet& plans, int examples);

  std::size_t size() const { return batches_.size(); }
  const Batch& operator[](std::size_t index) const { return batches_[index]; }
  std::span<const Placement> placements(std::size_t index) const {
    return {host_placements_.data() + (batches_[index].placements - placements_.data()),
            static_cast<std::size_t>(batches_[index].example_count)};
  }

 private:
  std::vector<Batch> batches_;
  std::vector<Part> host_parts_;
  std::vector<Placement> host_placements_;
  Buffer<Part> parts_;
  Buffer<Placement> placements_;
};

std::vector<std::vector<int>> cut_into_groups(const std::vector<int>& order, int size);

// For Slots without a batch: each example in its own place, and no cells.
std::vector<Placement> placements_in_order(int examples);

// cells · lanes, or an error if the kernels cannot index that many.
int checked_cells(Size cells, Size lanes = 1);

}  // namespace ndprop
