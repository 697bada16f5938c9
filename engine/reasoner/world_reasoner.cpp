#include "engine/reasoner/world_reasoner.hpp"

#include <cmath>

namespace ndprop {

double sampling_error(double worlds) {
  constexpr double kChanceOfMore = 0.01;
  return std::min(1.0, std::sqrt(std::log(2 / kChanceOfMore) / (2 * worlds)));
}

bool found_no_world(float loss, int samples) { return loss > std::log(1.5F * static_cast<float>(samples)); }

WorldReasoner::WorldReasoner(Device& device, WorldPlans plans, int samples)
    : purpose_(plans.purpose_),
      plan_of_(std::move(plans.plan_of_)),
      examples_(std::move(plans.examples_)),
      bounds_meet_(plans.bounds_meet_),
      size_(plans.size_),
      plans_(device, std::move(plans.plans_), plans.variant_counts_),
      ports_(device, *plans.task_, plans.atoms_) {
  const Task& task = *plans.task_;
  if (!plans.searched_.empty()) searched_.emplace(task, std::move(plans.searched_), plans.budget_.stop);
  int most_rows = 0;
  for (const Plan& plan : plans_.plans()) {
    (plan.use == Use::sampling ? samples_ : weighs_) = true;
    if (plan.use == Use::sampling) most_rows = std::max(most_rows, plan.rows);
  }
  if (!samples_) return;
  for (const Family& family : task.families)
    families_.push_back(
        {.classes = static_cast<int>(family.classes.size()), .slots = static_cast<int>(family.slots.size())});
  Observations evidence = *plans.observations_;
  if (purpose_ == Purpose::answering) std::ranges::fill(evidence.labels, kUnobserved);
  labels_ = Buffer<int>(device, labels_with_violation(evidence));
  sampling_ = {.families = families_,
               .words = (samples + kWorldsInWord - 1) / kWorldsInWord,
               .input_row = ports_.input_rows(),
               .groups = static_cast<int>(task.groups.size()) + 1,
               .members = ports_.members(),
               .labels = labels_.data(),
               .most_rows = most_rows};
}

void WorldReasoner::expect(Purpose purpose) const {
  if (purpose != purpose_)
    throw Error("these circuits were compiled for another purpose", Error::Kind::internal);
}

Sampling WorldReasoner::sampling_for(const Pass& pass) const {
  Sampling own = sampling_;
  if (pass.labels) own.labels = pass.labels;
  return own;
}

void WorldReasoner::add_loss(const Pass& pass, const LossSink& sink) const {
  expect(Purpose::training);
  if (weighs_) add_weigh_loss(pass.tape, pass.batch, ports_.facts(pass), sink, pass.has_surprises);
  if (!samples_) return;
  const Sampling sampling = sampling_for(pass);
  const RunWorlds worlds = sample_worlds(pass.tape, pass.batch, sampling, pass.inputs, pass.key);
  add_world_loss(pass.tape, worlds, sampling, pass.inputs, sink);
  if (sink.scale != 0) add_rescue(pass.tape, worlds, sampling, pass.inputs, pass.key, sink.scale);
}

Tensor WorldReasoner::outputs(const Pass& pass) const {
  expect(Purpose::answering);
  Tape& tape = pass.tape;
  const Tensor cells = weighs_ ? weigh(tape, pass.batch, ports_.facts(pass), pass.has_surprises)
                               : tape.constant(1, pass.batch.cells);
  if (samples_)
    tape.run(
        WorldShares{sample_worlds(tape, pass.batch, sampling_for(pass), pass.inputs, pass.key), cells.data});
  const Tensor rows = ports_.outputs(pass, cells);
  if (searched_) searched_->fill_in(pass, rows);
  return rows;
}

Questions WorldReasoner::questions(const Pass& pass) const {
  expect(Purpose::training);
  return {pass.tape, pass.batch, ports_.input_tables(), {pass.inputs.begin(), pass.inputs.end()}};
}

Tensor WorldReasoner::outputs_in(const Pass& pass, const Word* worlds) const {
  return ports_.outputs(
      pass, world_shares(pass.tape, run_worlds(pass.tape, pass.batch, sampling_for(pass), worlds)));
}

}  // namespace ndprop
