#include "engine/reasoner/sampled_reasoner.hpp"

#include <cmath>

#include "engine/task/specialize.hpp"

namespace ndprop {
namespace {

void expect_sampleable(const Program& program) {
  constexpr Weight kLargestBound = Weight{1} << 24;  // that a float holds exactly
  for (std::uint32_t r = 0; r < program.rule_count(); ++r) {
    if (program.rule(r).choice) throw NotSampleable{"it has choices"};
    if (program.rule(r).bound > kLargestBound) throw NotSampleable{"an aggregate's bound is over 2^24"};
  }
  if (!is_stratified(program)) throw NotSampleable{"it has a disjunction or a loop through negation"};
}

}  // namespace

double sampling_error(double worlds) {
  constexpr double kChanceOfMore = 0.01;
  return std::min(1.0, std::sqrt(std::log(2 / kChanceOfMore) / (2 * worlds)));
}

bool found_no_world(float loss, int samples) { return loss > std::log(1.5F * static_cast<float>(samples)); }

SampledReasoner::SampledReasoner(Device& device, const WorldPrograms& programs, int samples)
    : plan_of_(programs.observations.size()) {
  std::vector<Plan> plans;
  std::vector<Atom> atoms;
  programs.for_each([&](const Slice& program, const std::vector<int>& examples) {
    expect_sampleable(program.rules);
    for (const int example : examples) plan_of_[example] = static_cast<int>(plans.size());
    const Specialized pure = purified(program);
    pure.append_task_atoms(atoms);
    plans.push_back(compile(pure.rules, Sharing::subtrees));
  });
  plans_.emplace(device, std::move(plans));
  ports_.emplace(device, programs.task, atoms);
  for (const Family& family : programs.task.families)
    families_.push_back(
        {.classes = static_cast<int>(family.classes.size()), .slots = static_cast<int>(family.slots.size())});
  Observations evidence = programs.observations;
  if (programs.purpose == Purpose::answering) std::ranges::fill(evidence.labels, kUnobserved);
  labels_ = Buffer<int>(device, labels_with_violation(evidence));
  sampling_ = {.families = families_,
               .words = (samples + kWorldsInWord - 1) / kWorldsInWord,
               .input_row = ports_->input_rows(),
               .groups = static_cast<int>(programs.task.groups.size()) + 1,
               .members = ports_->members(),
               .labels = labels_.data()};
}

RunWorlds SampledReasoner::worlds_for(const Pass& pass) const {
  Sampling own = sampling_;
  if (pass.labels) own.labels = pass.labels;
  return sample_worlds(pass.tape, pass.batch, own, pass.inputs, pass.key);
}

void SampledReasoner::add_loss(const Pass& pass, const LossSink& sink) const {
  add_world_loss(pass.tape, worlds_for(pass), sampling_, pass.inputs, sink);
}

Tensor SampledReasoner::outputs(const Pass& pass) const {
  return ports_->outputs(pass, world_shares(pass.tape, worlds_for(pass)));
}

}  // namespace ndprop
