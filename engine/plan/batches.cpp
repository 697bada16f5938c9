#include "engine/plan/batches.hpp"

#include <algorithm>

#include "engine/random.hpp"

namespace ndprop {
namespace {

// visit(pointer in the circuit, array in the plan)
template <class Visit>
void for_each_array(Circuit& circuit, const Plan& plan, const Visit& visit) {
  visit(circuit.stages, plan.stages);
  visit(circuit.levels, plan.levels);
  visit(circuit.nodes, plan.nodes);
  visit(circuit.terms, plan.terms);
  visit(circuit.feedback, plan.feedback);
  visit(circuit.first_use, plan.first_use);
  visit(circuit.uses, plan.uses);
}

}  // namespace

std::vector<Placement> placements_in_order(int examples) {
  std::vector<Placement> placements(examples);
  for (int i = 0; i < examples; ++i) placements[i].example = i;
  return placements;
}

int checked_cells(Size cells, Size lanes) {
  constexpr Size kMost = Size{1} << 30;
  if (cells * lanes > kMost)
    fail("a batch would have ", cells * lanes, " atoms × lanes, and ", kMost,
         " is the most: use fewer lanes or a smaller batch");
  return static_cast<int>(cells * lanes);
}

PlanSet::PlanSet(Device& device, std::vector<Plan> plans, const std::vector<int>& variant_counts)
    : device_(&device), plans_(std::move(plans)), tables_{0} {
  for (const Plan& plan : plans_) {
    const int number = static_cast<int>(host_circuits_.size());
    for (int i = 0; i < (variant_counts.empty() ? 1 : variant_counts[number]); ++i)
      variants_.push_back({number, i});
    host_circuits_.push_back(plan.circuit());
    tables_.push_back(checked_cells(Size{tables_.back()} + plan.atoms));
    start_rounds_ = std::max(start_rounds_, plan.start_rounds);
    reads_falsity_ = reads_falsity_ || plan.reads_falsity;
  }
  std::vector<Circuit> circuits = host_circuits_;
  if (!device.is_host()) {
    std::vector<int> words;
    std::vector<std::size_t> offsets;
    for (std::size_t i = 0; i < plans_.size(); ++i) {
      for_each_array(circuits[i], plans_[i], [&](auto& /*pointer*/, const auto& array) {
        offsets.push_back(words.size());
        words.resize(words.size() + std::as_bytes(std::span(array)).size() / sizeof(int));
        if (!array.empty())
          std::memcpy(&words[offsets.back()], array.data(), array.size() * sizeof(array[0]));
      });
    }
    arrays_ = Buffer<int>(device, words);
    auto offset = offsets.begin();
    for (std::size_t i = 0; i < plans_.size(); ++i)
      for_each_array(circuits[i], plans_[i], [&]<class T>(const T*& pointer, const auto& /*array*/) {
        pointer = reinterpret_cast<const T*>(arrays_.data() + *offset++);
      });
  }
  circuits_ = Buffer<Circuit>(device, circuits);
}

Batches::Batches(const PlanSet& plans, const std::vector<std::vector<int>>& groups,
                 std::span<const int> plan_of) {
  const auto variant_of = [&](int example) { return plans.variants_[plan_of[example]]; };
  for (std::vector<int> group : groups) {
    std::ranges::stable_sort(group, {}, [&](int example) { return plan_of[example]; });
    Batch batch{};
    batch.circuits = plans.circuits_.data();
    batch.host_circuits = plans.host_circuits_.data();
    batch.example_count = static_cast<int>(group.size());
    auto first = group.begin();
    while (first != group.end()) {
      const int plan = variant_of(*first).plan, atoms = plans.plans_[plan].atoms;
      const auto end =
          std::find_if(first, group.end(), [&](int example) { return variant_of(example).plan != plan; });
      const int examples = static_cast<int>(end - first);
      host_parts_.push_back({.circuit = plan,
                             .first_cell = batch.cells,
                             .examples = examples,
                             .first_example = static_cast<int>(first - group.begin())});
      for (int i = 0; i < examples; ++i)
        host_placements_.push_back({.first_cell = batch.cells + i,
                                    .stride = examples,
                                    .atoms = atoms,
                                    .circuit = plan,
                                    .table = plans.table(plan),
                                    .example = first[i],
                                    .variant = variant_of(first[i]).within_plan});
      batch.cells = checked_cells(batch.cells + Size{atoms} * examples);
      batch.most_atoms = std::max(batch.most_atoms, atoms);
      batch.most.include(Extent::of(plans.host_circuits_[plan], examples));
      ++batch.part_count;
      first = end;
    }
    batches_.push_back(batch);
  }
  parts_ = Buffer<Part>(plans.device(), host_parts_);
  placements_ = Buffer<Placement>(plans.device(), host_placements_);
  Size part = 0, place = 0;
  for (Batch& batch : batches_) {
    batch.parts = parts_.data() + part;
    batch.host_parts = host_parts_.data() + part;
    batch.placements = placements_.data() + place;
    part += batch.part_count;
    place += batch.example_count;
  }
}

Batches::Batches(const PlanSet& plans, int examples)
    : Batches(plans, {first_integers(examples)}, std::vector<int>(examples, 0)) {}

std::vector<std::vector<int>> cut_into_groups(const std::vector<int>& order, int size) {
  std::vector<std::vector<int>> groups;
  for (std::size_t first = 0; first < order.size(); first += size)
    groups.emplace_back(order.data() + first, order.data() + std::min(order.size(), first + size));
  return groups;
}

}  // namespace ndprop
