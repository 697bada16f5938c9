#include "engine/perception/guided.hpp"

#include "engine/neural/network.hpp"
#include "engine/random.hpp"

namespace ndprop {
namespace {

std::vector<ParameterSpec> declare_guided(const NdpropSettings& ndprop, Size atoms, int features) {
  std::vector<ParameterSpec> specs;
  GruParameters::declare(specs, "", ndprop.hidden);
  if (atoms == 0) fail("the well-founded model settles this program, so there is nothing to guide");
  Layer::declare(specs, "guide", {atoms * ndprop.lanes * ndprop.hidden, features});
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
  return gather_input(tape, {batch.placements, batch.example_count, 1, items_.data()},
                      {nullptr, numbers_.data(), features_});
}

GuidedSolver::GuidedSolver(Device& device, const Program& program, const std::vector<WeightedGroup>& groups,
                           int features, const NdpropSettings& ndprop, std::uint32_t seed)
    : instance_(program),
      plans_(device, {compile(instance_.open.rules, sharing_for(ndprop.logic))}),
      ndprop_(ndprop),
      parameters_(device, declare_guided(ndprop, instance_.open.rules.atoms, features), seed),
      tape_(device) {
  std::vector<Member> by_atom(instance_.residual.values.size()), members(instance_.open.rules.atoms);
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

GuidedSolver::Weights::Weights(const ParameterView& parameters)
    : guide(Layer::named(parameters, "guide")), gru(GruParameters::named(parameters, "")) {}

Tensor GuidedSolver::membership(Tape& tape, const Weights& weights, const EvidenceData& data,
                                const Batch& batch) const {
  const Tensor evidence = linear(tape, data.input(tape, batch), weights.guide, /*relu=*/true);
  return run_ndprop(tape, weights.gru, ndprop_, {.batch = batch, .evidence = evidence});
}

Objective GuidedSolver::objective(const EvidenceData& data) const {
  const GroupTargets targets{.groups = static_cast<int>(weights_.size()),
                             .members = members_.data(),
                             .weights = weights_.data(),
                             .labels = data.labels.data()};
  const auto bind = [this, &data, targets](const ParameterView& parameters) -> Forward {
    return [this, &data, targets, weights = Weights(parameters)](const Shard& shard) {
      add_group_loss(shard.tape, shard.batch, targets, membership(shard.tape, weights, data, shard.batch),
                     shard.loss);
    };
  };
  return {.layout = {plans_, data.plan_of}, .epoch_size = data.plan_of.size(), .bind = bind};
}

std::vector<std::optional<Model>> GuidedSolver::solve(const EvidenceData& data) {
  constexpr int kExamplesAtOnce = 256;
  const NoGrad guard(tape_);
  const Weights weights(parameters_);
  const Batches batches(plans_, cut_into_groups(first_integers(data.plan_of.size()), kExamplesAtOnce),
                        data.plan_of);
  std::vector<std::optional<Model>> models;
  for (std::size_t b = 0; b < batches.size(); ++b) {
    tape_.reset();
    const std::vector<float> p = tape_.read(membership(tape_, weights, data, batches[b]));
    for (const Placement& place : batches.placements(b)) {
      Model decided(place.atoms);
      for (int atom = 0; atom < place.atoms; ++atom) decided[atom] = p[place.cell(atom)] > 0.5F ? 1 : 0;
      models.push_back(instance_.accept(decided));
    }
  }
  return models;
}

}  // namespace ndprop
