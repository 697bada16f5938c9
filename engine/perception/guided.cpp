#include "engine/perception/guided.hpp"

#include "engine/neural/network.hpp"
#include "engine/random.hpp"

namespace ndprop {
namespace {

std::vector<ParameterSpec> declare_guided(const Reasoning& reasoning, Size atoms, int features) {
  std::vector<ParameterSpec> specs;
  GruParameters::declare(specs, "", reasoning.hidden);
  if (atoms == 0) fail("the well-founded model settles this program, so there is nothing to guide");
  Layer::declare(specs, "guide", {atoms * reasoning.copies * reasoning.hidden, features});
  return specs;
}

}  // namespace

EvidenceData::EvidenceData(Device& device, const Evidence& evidence)
    : plan_of(evidence.size(), 0),
      labels(device, evidence.labels),
      features_(evidence.features),
      numbers_(device, evidence.numbers),
      items_(device, first_integers(evidence.size())) {}

Tensor EvidenceData::input(Tape& tape, const Batch& batch) const {
  return gather_input(tape, {batch.columns, batch.column_count, 1, items_.data()},
                      {nullptr, numbers_.data(), features_});
}

GuidedSolver::GuidedSolver(Device& device, const Program& program, const std::vector<WeightedGroup>& groups,
                           int features, const Reasoning& reasoning, std::uint32_t seed)
    : instance_(program),
      plans_(device, {compile(instance_.open.rules, sharing_for(reasoning.logic))}),
      reasoning_(reasoning),
      parameters_(device, declare_guided(reasoning, instance_.open.rules.atoms, features), seed),
      tape_(device) {
  std::vector<Member> by_atom(instance_.residual.values.size(), {-1, 0}),
      members(instance_.open.rules.atoms, {-1, 0});
  std::vector<GroupWeights> weights;
  for (const WeightedGroup& group : groups) {
    int value = 0;
    for (const Atom atom : group.atoms) by_atom[atom] = {static_cast<int>(weights.size()), value++};
    weights.push_back(group.weights);
  }
  for (std::size_t i = 0; i < instance_.residual.original.size(); ++i)
    members[i] = by_atom[instance_.residual.original[i]];
  members_ = Buffer<Member>(device, members);
  weights_ = Buffer<GroupWeights>(device, weights);
}

Tensor GuidedSolver::membership(Tape& tape, const ParameterView& parameters, const EvidenceData& data,
                                const Batch& batch) const {
  const Tensor evidence = linear(tape, data.input(tape, batch), Layer::named(parameters, "guide"), true);
  return run_ndprop(tape, GruParameters::named(parameters, ""), reasoning_,
                    {.batch = batch, .evidence = evidence});
}

double GuidedSolver::train_epoch(const EvidenceData& data, const Schedule& schedule, int number) {
  const Peers alone;
  Epoch epoch(parameters_, schedule, alone, number, data.plan_of.size());
  if (!shards_ || shards_->batch() != schedule.batch) shards_.emplace(parameters_, schedule.batch);
  const auto forward = [&](const Shard& shard) {
    const Tensor p = membership(shard.tape, shard.parameters, data, shard.batch);
    shard.tape.record(GroupLoss{shard.batch, static_cast<int>(weights_.size()), members_.data(),
                                weights_.data(), data.labels.data(), epoch.share(shard.step), p.data,
                                shard.losses, p.grad});
  };
  shards_->train(epoch, plans_, epoch.groups(), data.plan_of, forward);
  return epoch.finish();
}

std::vector<std::optional<Model>> GuidedSolver::solve(const EvidenceData& data) {
  const NoGrad guard(tape_);
  const Batches batches(plans_, cut_into_groups(first_integers(data.plan_of.size()), 256), data.plan_of);
  std::vector<std::optional<Model>> models;
  for (std::size_t b = 0; b < batches.size(); ++b) {
    tape_.reset();
    const std::vector<float> p =
        download(tape_.device(), membership(tape_, parameters_, data, batches[b]).data, batches[b].cells);
    for (const Column& column : batches.columns(b)) {
      Model decided(column.atoms);
      for (int atom = 0; atom < column.atoms; ++atom) decided[atom] = p[column.cell(atom)] > 0.5F ? 1 : 0;
      models.push_back(instance_.accept(decided));
    }
  }
  return models;
}

}  // namespace ndprop
