#include "engine/perception/guided.hpp"

#include "engine/dprop/rounding.hpp"
#include "engine/neural/network.hpp"
#include "engine/random.hpp"

namespace ndprop {
namespace {

std::vector<ParameterSpec> declare_guided(const NdpropSettings& ndprop, Size atoms, int features, int width) {
  std::vector<ParameterSpec> specs;
  GruParameters::declare(specs, "", ndprop.hidden);
  if (atoms == 0) fail("the well-founded model settles this program, so there is nothing to guide");
  if (width > 0) Layer::declare(specs, "mixer", {width, features});
  Layer::declare(specs, "guide", {atoms * ndprop.lanes * ndprop.hidden, width > 0 ? width : features});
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
                           int features, const NdpropSettings& ndprop, std::uint32_t seed, int width)
    : instance_(program),
      plans_(device, {compile(instance_.open.rules, sharing_for(ndprop.logic))}),
      ndprop_(ndprop),
      has_mixer_(width > 0),
      parameters_(device, declare_guided(ndprop, instance_.open.rules.atoms, features, width), seed),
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

GuidedSolver::Weights::Weights(const ParameterView& parameters, bool has_mixer)
    : mixer(has_mixer ? std::optional(Layer::named(parameters, "mixer")) : std::nullopt),
      guide(Layer::named(parameters, "guide")),
      gru(GruParameters::named(parameters, "")) {}

Start GuidedSolver::start(Tape& tape, const Weights& weights, const EvidenceData& data, const Batch& batch) {
  Tensor numbers = data.input(tape, batch);
  if (weights.mixer) numbers = linear(tape, numbers, *weights.mixer, /*relu=*/true);
  return {.batch = batch, .evidence = linear(tape, numbers, weights.guide, /*relu=*/true)};
}

Objective GuidedSolver::objective(const EvidenceData& data) const {
  const GroupTargets targets{.groups = static_cast<int>(weights_.size()),
                             .members = members_.data(),
                             .weights = weights_.data(),
                             .labels = data.labels.data()};
  const auto bind = [this, &data, targets](const ParameterView& parameters) -> Forward {
    return [this, &data, targets, weights = Weights(parameters, has_mixer_)](const Shard& shard) {
      const Tensor p =
          run_ndprop(shard.tape, weights.gru, ndprop_, start(shard.tape, weights, data, shard.batch));
      add_group_loss(shard.tape, shard.batch, targets, p, shard.loss);
    };
  };
  return {.layout = {plans_, data.plan_of}, .epoch_size = data.plan_of.size(), .bind = bind};
}

void GuidedSolver::solve_batch(Lanes& lanes, std::span<const Placement> places, Reading reading,
                               std::vector<std::optional<Model>>& models) {
  Rounding rounding(instance_);
  std::vector<float> all, own;
  const auto read_lane = [&](const Placement& place, int lane, bool by_dprop) {
    if (models[place.example]) return;
    lane_of(all, ndprop_.lanes, place, lane, own);
    models[place.example] = by_dprop ? rounding.by_dprop(own) : rounding.at_half(own);
  };
  lanes.iterate(ndprop_.iterations);
  const std::vector<Choice> chosen = download(tape_.device(), lanes.choose(), places.size());
  all = tape_.read(lanes.membership());
  for (std::size_t i = 0; i < places.size(); ++i) read_lane(places[i], chosen[i].index, false);
  if (reading == Reading::chosen_lane) return;
  for (int further = 0; further <= ndprop_.iterations; ++further) {
    if (further > 0) lanes.iterate();
    all = tape_.read(lanes.membership());
    for (const bool by_dprop : {false, true})
      for (const Placement& place : places)
        for (int lane = 0; lane < ndprop_.lanes; ++lane) read_lane(place, lane, by_dprop);
  }
}

std::vector<std::optional<Model>> GuidedSolver::solve(const EvidenceData& data, Reading reading) {
  constexpr int kExamplesAtOnce = 256;
  const NoGrad guard(tape_);
  const Weights weights(parameters_, has_mixer_);
  const Batches batches(plans_, cut_into_groups(first_integers(data.plan_of.size()), kExamplesAtOnce),
                        data.plan_of);
  std::vector<std::optional<Model>> models(data.plan_of.size());
  for (std::size_t b = 0; b < batches.size(); ++b) {
    tape_.reset();
    Lanes lanes(tape_, weights.gru, ndprop_, start(tape_, weights, data, batches[b]));
    solve_batch(lanes, batches.placements(b), reading, models);
  }
  return models;
}

}  // namespace ndprop
