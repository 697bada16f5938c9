#include "engine/perception/perceiver.hpp"

#include <cmath>
#include <numeric>

#include "autodiff/thread_tapes.hpp"
#include "engine/random.hpp"

namespace ndprop {
namespace {

constexpr int kImagesAtOnce = 256, kFewestExamplesAtOnce = 8;
constexpr std::uint32_t kPredictionKey = 0;

std::vector<ParameterSpec> declare_model(const std::vector<NetworkSpec>& networks,
                                         const NdpropSettings& ndprop,
                                         const std::vector<LearntProbability>& learnt) {
  std::vector<ParameterSpec> specs;
  for (const NetworkSpec& network : networks) Network::declare(specs, network);
  if (ndprop.iterations > 0) GruParameters::declare(specs, "policy.", ndprop.hidden);
  if (!learnt.empty()) LearntWeights::declare(specs, learnt);
  return specs;
}

// `outputs` is as from Reasoner::outputs, for these examples.
void read_answers(const Task& task, std::span<const Placement> examples, const std::vector<float>& outputs,
                  Predictions& out) {
  for (std::size_t column = 0; column < examples.size(); ++column) {
    const std::size_t example = examples[column].example;
    std::size_t row = 0;
    const auto next_degree = [&] { return outputs[row++ * examples.size() + column]; };
    for (std::size_t g = 0; g < task.groups.size(); ++g) {
      Answer& answer = out.answers[example * task.groups.size() + g];
      const int values = static_cast<int>(task.groups[g].atoms.size());
      for (int value = 0; value < values; ++value)
        if (const float degree = next_degree(); degree > answer.degree) answer = {value, degree};
      if (values == 1 && answer.degree <= 0.5F) answer.value = kNoneTrue;
    }
    out.violations[example] = std::max(next_degree(), 0.0F);  // it may be rounded to just below
  }
}

// From [class][slot][example of the batch] to [example][slot][class], where `examples` lists those of `out`.
void read_scores(const Family& family, std::span<const Placement> places, const std::vector<float>& scores,
                 const std::vector<int>& examples, std::vector<float>& out) {
  const std::size_t classes = family.classes.size(), slots = family.slots.size();
  for (std::size_t i = 0; i < places.size(); ++i) {
    float* own = out.data() +
                 (std::ranges::lower_bound(examples, places[i].example) - examples.begin()) * slots * classes;
    for (std::size_t slot = 0; slot < slots; ++slot)
      for (std::size_t c = 0; c < classes; ++c) *own++ = scores[(c * slots + slot) * places.size() + i];
  }
}

}  // namespace

Recipe Recipe::tuned(const ReasonerSettings& reasoning, std::span<const NetworkSpec> networks) {
  const auto is_cnn = [](const NetworkSpec& network) {
    return network.features == 0 && network.layers() == spelled_out("cnn", network.input());
  };
  if (!networks.empty() && std::ranges::all_of(networks, is_cnn))
    return {.reasoning = reasoning,
            .schedule = {.rate = 3e-3F, .one_cycle = true},
            .shift = 1,
            .warp = 12,
            .remedies = Remedy::on};
  return {.reasoning = reasoning,
          .schedule = {.rate = 5e-3F, .one_cycle = true},
          .shift = 2,
          .remedies = Remedy::on};
}

Perceiver::Perceiver(Device& device, const std::vector<NetworkSpec>& networks, const Recipe& recipe,
                     const std::vector<LearntProbability>& learnt)
    : specs_(networks),
      recipe_(recipe),
      parameters_(device, declare_model(networks, recipe.reasoning.fuzzy.ndprop, learnt),
                  recipe.schedule.seed),
      tape_(device) {
  if (!learnt.empty()) learnt_.emplace(device, learnt);
}

Perceiver::Replica Perceiver::replica(const ParameterView& parameters) const {
  Replica model{{}, {}, std::vector<Tensor>(specs_.size())};
  for (const NetworkSpec& spec : specs_) model.networks.emplace_back(parameters, spec);
  if (recipe_.reasoning.fuzzy.ndprop.iterations > 0)
    model.policy = GruParameters::named(parameters, "policy.");
  if (learnt_) model.learnt = Layer::named(parameters, LearntWeights::kName);
  return model;
}

Pass Perceiver::perceive(Tape& tape, Replica& model, const Dataset& data, const Batch& batch,
                         std::uint32_t key) const {
  for (std::uint32_t n = 0; n < specs_.size(); ++n) {
    const DeviceInput& input = data.inputs[n];
    const Slots slots{.placements = batch.placements,
                      .example_count = batch.example_count,
                      .count = static_cast<int>(data.task.families[n].slots.size()) / specs_[n].slots,
                      .items = input.items.data()};
    const InputData source{.pixels = input.pixels(),
                           .numbers = input.features.data(),
                           .features = specs_[n].features,
                           .shift = tape.recording() ? recipe_.shift : 0,
                           .warp = tape.recording() ? recipe_.warp : 0,
                           .key = subkey(key, n + 1),
                           .shape = specs_[n].input()};
    model.scores[n] =
        model.networks[n](tape, slots, source, tape.recording() && recipe_.centres && can_rename(n));
  }
  model.scores.resize(specs_.size());
  const Tensor learnt = learnt_ ? (*learnt_)(tape, model.learnt, batch.example_count)
                                : Tensor{nullptr, nullptr, 0, batch.example_count};
  std::ranges::copy(data.chances(tape, learnt), std::back_inserter(model.scores));
  return {.tape = tape,
          .batch = batch,
          .inputs = model.scores,
          .key = subkey(key, 0),
          .policy = model.policy ? &*model.policy : nullptr};
}

Objective Perceiver::objective(const Dataset& data, float spread) {
  const Layout layout = data.reasoner->layout();
  const auto bind = [this, &data, spread](const ParameterView& parameters) -> Forward {
    return [this, &data, spread, model = replica(parameters)](const Shard& shard) mutable {
      data.reasoner->add_loss(perceive(shard.tape, model, data, shard.batch, shard.key), shard.loss);
      if (spread == 0) return;
      for (const Tensor& scores : std::span(model.scores).first(specs_.size()))
        shard.tape.record(SpreadGrad{
            scores.rows, scores.columns, scores.data,
            spread * shard.loss.scale * static_cast<float>(shard.batch.example_count), scores.grad});
    };
  };
  // Examples of one plan share vectors, so they should not be scattered over the shards.
  const auto by_plan = [plan_of = layout.plan_of](int /*epoch*/, std::vector<int>& examples) {
    std::ranges::stable_sort(examples, {}, [&](int example) { return plan_of[example]; });
  };
  Objective objective{.layout = layout, .epoch_size = data.examples.size(), .bind = bind, .arrange = by_plan};
  if (recipe_.centres) objective.after_epoch = [this, &data](int /*epoch*/) { centre_biases(data); };
  return objective;
}

Layer Perceiver::last_layer(std::size_t network) {
  const NetworkSpec& spec = specs_[network];
  return Layer::named(parameters_, concat(spec.name, '.', spec.laid_out().size() - 1));
}

// The logarithms of the degrees are the logits, but for a term that all classes share.
void Perceiver::centre_biases(const Dataset& data) {
  constexpr std::size_t kExamples = 64;
  const InputDegrees degrees = read(data, spread_over(data.examples.size(), kExamples));
  std::vector<float> values = parameters_.values.read();
  for (std::size_t n = 0; n < specs_.size(); ++n) {
    if (!can_rename(n)) continue;
    const Tensor bias = last_layer(n).bias;
    std::vector<double> means(bias.rows);
    const double share = bias.rows / static_cast<double>(degrees[n].size());
    for (std::size_t i = 0; i < degrees[n].size(); ++i)
      means[i % means.size()] += share * std::log(std::max(degrees[n][i], std::numeric_limits<float>::min()));
    const double shared = std::accumulate(means.begin(), means.end(), 0.0) / bias.rows;
    for (int row = 0; row < bias.rows; ++row)
      values[bias.data - parameters_.values.data() + row] -= static_cast<float>(means[row] - shared);
  }
  parameters_.values.write(values);
}

InputDegrees Perceiver::read_batches(const Dataset& data, const std::vector<int>& examples,
                                     const PassVisitor& also) {
  const NoGrad guard(tape_);
  Replica model = replica(parameters_);
  InputDegrees degrees;
  int most_slots = 1;
  for (const Family& family : data.task.families) {
    degrees.emplace_back(examples.size() * family.slots.size() * family.classes.size());
    if (degrees.size() <= specs_.size())
      most_slots = std::max(most_slots, static_cast<int>(family.slots.size()));
  }
  const Layout layout = data.reasoner->layout();
  const int at_once = std::max(kImagesAtOnce / most_slots, kFewestExamplesAtOnce);
  const Batches batches(layout.plans, cut_into_groups(examples, at_once), layout.plan_of);
  for (std::size_t b = 0; b < batches.size(); ++b) {
    tape_.reset();
    const Pass pass = perceive(tape_, model, data, batches[b], kPredictionKey);
    if (also) also(pass, batches.placements(b));
    for (std::size_t n = 0; n < degrees.size(); ++n)
      read_scores(data.task.families[n], batches.placements(b), tape_.read(model.scores[n]), examples,
                  degrees[n]);
  }
  return degrees;
}

Predictions Perceiver::predict(const Dataset& data) {
  const std::size_t count = data.examples.size();
  Predictions out{std::vector<Answer>(count * data.task.groups.size()), {}, std::vector<float>(count)};
  out.scores =
      read_batches(data, first_integers(count), [&](const Pass& pass, std::span<const Placement> places) {
        read_answers(data.task, places, tape_.read(data.reasoner->outputs(pass)), out);
      });
  return out;
}

InputDegrees Perceiver::read(const Dataset& data, const std::vector<int>& examples) {
  return read_batches(data, examples, {});
}

Perceiver::Judge Perceiver::judge(const Dataset& data, const std::vector<int>& examples) {
  struct State {
    Buffer<float> unwanted_grads;
    std::optional<GruParameters> policy{};
    std::optional<HostLosses> losses{};
  };
  const auto state =
      std::make_shared<State>(State{Buffer<float>::zeros(tape_.device(), parameters_.grads.size())});
  state->policy = replica({parameters_, state->unwanted_grads.data()}).policy;
  state->losses.emplace(tape_.device(), data.task, *data.reasoner, examples,
                        state->policy ? &*state->policy : nullptr);
  return [state](const InputDegrees& degrees) { return (*state->losses)(degrees); };
}

bool Perceiver::can_rename(std::size_t network) const {
  return network < specs_.size() && specs_[network].laid_out().back().kind == LayerKind::linear;
}

void Perceiver::copy_classes(std::size_t network, const std::vector<int>& sources) {
  const Layer last = last_layer(network);
  const Size classes = std::ssize(sources);
  for (Buffer<float>* buffer : {&parameters_.values, &parameters_.mean, &parameters_.square}) {
    const std::vector<float> before = buffer->read();
    std::vector<float> after = before;
    for (const Tensor& tensor : {last.weight, last.bias}) {
      const Size first = tensor.data - parameters_.values.data();
      for (Size row = 0; row < tensor.rows; ++row)  // [slot][class]
        std::copy_n(&before[first + (row - row % classes + sources[row % classes]) * tensor.columns],
                    tensor.columns, &after[first + row * tensor.columns]);
    }
    buffer->write(after);
  }
}

// A host's threads each take a few items through all layers, which keeps them in that thread's cache. Of
// large pictures it takes just a vector, or many threads would need too much memory.
std::vector<float> Perceiver::classify(std::size_t network, const NetworkInput& input) {
  constexpr int kSmallItemsAtOnce = 64, kLargeItemsAtOnce = 16, kLargestSmallItem = 3 * 32 * 32;
  Device& device = tape_.device();
  const NetworkSpec& spec = specs_[network];
  const Network classifier(parameters_, spec);
  const Size count = static_cast<Size>(spec.features > 0 ? input.features.size() / spec.features
                                                         : input.pixels.size() / spec.input().size());
  // Each item is an example of one slot.
  const DeviceInput all(device,
                        {.items = first_integers(count), .pixels = input.pixels, .features = input.features});
  const InputData source{.pixels = all.pixels(),
                         .numbers = all.features.data(),
                         .features = spec.features,
                         .shape = spec.input()};
  const int of_a_thread = spec.input().size() <= kLargestSmallItem ? kSmallItemsAtOnce : kLargeItemsAtOnce;
  const int at_once = device.is_host() ? of_a_thread : kImagesAtOnce;
  const Buffer<Placement> placements(device, placements_in_order(at_once));
  std::vector<std::vector<float>> pieces((count + at_once - 1) / at_once);
  ThreadTapes tapes(device, std::ssize(pieces));
  device.side_by_side(static_cast<int>(pieces.size()), [&](int piece, int thread) {
    Tape& tape = tapes[thread];
    const NoGrad guard(tape);
    tape.reset();
    const Size first = Size{piece} * at_once;
    const Slots slots{.placements = placements.data(),
                      .example_count = static_cast<int>(std::min<Size>(at_once, count - first)),
                      .count = 1,
                      .items = all.items.data() + first};
    const Tensor scores = classifier(tape, slots, source);
    const std::vector<float> values = tape.read(scores);
    for (int item = 0; item < scores.columns; ++item)
      for (int c = 0; c < scores.rows; ++c) pieces[piece].push_back(values[Size{c} * scores.columns + item]);
  });
  std::vector<float> out;
  for (const std::vector<float>& piece : pieces) out.insert(out.end(), piece.begin(), piece.end());
  return out;
}

}  // namespace ndprop
