#include "engine/perception/perceiver.hpp"

#include "engine/random.hpp"

namespace ndprop {
namespace {

constexpr int kImagesAtOnce = 256;
constexpr std::uint32_t kPredictionKey = 0;

std::vector<ParameterSpec> declare(const std::vector<NetworkSpec>& networks, const Reasoning& reasoning) {
  std::vector<ParameterSpec> specs;
  for (const NetworkSpec& network : networks) Network::declare(specs, network);
  if (reasoning.iterations > 0) GruParameters::declare(specs, "policy.", reasoning.hidden);
  return specs;
}

std::vector<GroupWeights> loss_weights(const Task& task, const Recipe& recipe) {
  std::vector<GroupWeights> weights;
  for (const Group& group : task.groups) {
    const auto size = static_cast<float>(group.atoms.size());
    if (size == 1)
      weights.push_back({1, 1});
    else if (recipe.likelihood)
      weights.push_back({1, 0});
    else
      weights.push_back({recipe.balanced ? (size - 1) / size : 1 / size, 1 / size});
  }
  weights.push_back({0, 1});
  return weights;
}

void read_answers(const Dataset& data, const Column& column, const std::vector<float>& degrees,
                  Predictions& out) {
  const std::size_t groups = data.task.groups.size();
  Answer* answers = out.answers.data() + column.example * groups;
  for (int atom = 0; atom < column.atoms; ++atom) {
    const Member member = data.host_members[column.table + atom];
    const float degree = degrees[column.cell(atom)];
    if (member.group < 0) continue;
    if (static_cast<std::size_t>(member.group) == groups)
      out.violations[column.example] = degree;
    else if (data.task.groups[member.group].atoms.size() == 1)
      answers[member.group] = {degree > 0.5F ? 0 : kNoneTrue, degree};
    else if (degree > answers[member.group].degree)
      answers[member.group] = {member.value, degree};
  }
}

}  // namespace

Recipe Recipe::tuned(const std::vector<Specialized>& programs) {
  Recipe recipe;
  recipe.likelihood = all_exact(programs);
  if (recipe.likelihood) recipe.reasoning.logic = Logic::sum_product;
  const auto stratified = [](const Specialized& p) { return p.exact || compile(p.rules).start_rounds == 0; };
  if (std::ranges::all_of(programs, stratified)) recipe.reasoning.iterations = 0;
  recipe.schedule.rate = 5e-3F;
  recipe.schedule.one_cycle = true;
  recipe.shift = 2;
  return recipe;
}

Perceiver::Perceiver(Device& device, const std::vector<NetworkSpec>& networks, const Recipe& recipe)
    : specs_(networks),
      recipe_(recipe),
      parameters_(device, declare(networks, recipe.reasoning), recipe.schedule.seed),
      shards_(parameters_, recipe.schedule.batch),
      tape_(device) {}

Perceiver::Replica Perceiver::replica(const ParameterView& parameters) const {
  Replica model{{}, {}, std::vector<Tensor>(specs_.size())};
  for (const NetworkSpec& spec : specs_) model.networks.emplace_back(parameters, spec);
  if (recipe_.reasoning.iterations > 0) model.policy = GruParameters::named(parameters, "policy.");
  return model;
}

Tensor Perceiver::degrees(Tape& tape, Replica& model, const Dataset& data, const Batch& batch,
                          std::uint32_t key) const {
  const Tensor facts = tape.zeroed(tape.variable(1, batch.cells));
  for (std::uint32_t n = 0; n < specs_.size(); ++n) {
    model.scores[n] = model.networks[n](
        tape, data.input(tape, n, batch, tape.recording() ? recipe_.shift : 0, subkey(key, n + 1)));
    add_facts(tape, batch, data.sources[n].data(), model.scores[n], facts);
  }
  const Reasoning& reasoning = recipe_.reasoning;
  const Cells cells{batch, 1, reasoning.logic, reasoning.sweeps};
  if (!model.policy && data.plans.start_rounds() == 0) return propagate(tape, cells, {}, facts);
  const Degrees start = soft_start(tape, cells, data.plans.start_rounds(), facts);
  if (!model.policy) return start.truth;
  return run_ndprop(tape, *model.policy, reasoning,
                    {batch, start, facts, {}, subkey(key, 0), data.plans.reads_falsity()});
}

void Perceiver::train(const Dataset& data, Epoch& epoch, const Shards::Around& around) {
  const Buffer<GroupWeights> weights(tape_.device(), loss_weights(data.task, recipe_));
  std::vector<Replica> models;
  models.reserve(shards_.count());
  for (int i = 0; i < shards_.count(); ++i) models.push_back(replica(shards_.parameters(i)));
  const auto forward = [&](const Shard& shard) {
    const Tensor p = degrees(shard.tape, models[shard.index], data, shard.batch, epoch.key());
    shard.tape.record(GroupLoss{shard.batch, static_cast<int>(weights.size()), data.members.data(),
                                weights.data(), data.labels.data(), epoch.share(shard.step), p.data,
                                shard.losses, p.grad});
  };
  // Examples of one plan share vectors, so they should not be scattered over the shards.
  std::vector<std::vector<int>> groups = epoch.groups();
  for (std::vector<int>& group : groups)
    std::ranges::stable_sort(group, {}, [&](int example) { return data.examples.setting[example]; });
  shards_.train(epoch, data.plans, groups, data.examples.setting, forward, around);
}

double Perceiver::train_epoch(const Dataset& data, int number, const Peers& peers, const Progress& progress) {
  Epoch epoch(parameters_, recipe_.schedule, peers, number, data.examples.size());
  train(data, epoch, [&](std::size_t step, const std::function<void()>& run) {
    run();
    if (progress) progress(step + 1, epoch.groups().size());
  });
  return epoch.finish();
}

Predictions Perceiver::predict(const Dataset& data) {
  const NoGrad guard(tape_);
  Replica model = replica(parameters_);
  const std::size_t count = data.examples.size();
  Predictions out{
      std::vector<Answer>(count * data.task.groups.size(), {kNoneTrue, 0}), {}, std::vector<float>(count)};
  int slots = 1;
  for (std::size_t n = 0; n < specs_.size(); ++n) {
    out.scores.emplace_back(count * data.task.slots[n].size() * specs_[n].classes.size());
    slots = std::max(slots, static_cast<int>(data.task.slots[n].size()));
  }
  const Batches batches(data.plans,
                        cut_into_groups(first_integers(count), std::max(kImagesAtOnce / slots, 8)),
                        data.examples.setting);
  for (std::size_t b = 0; b < batches.size(); ++b) {
    tape_.reset();
    const Tensor p = degrees(tape_, model, data, batches[b], kPredictionKey);
    const std::vector<float> values = download(tape_.device(), p.data, p.size());
    const auto columns = batches.columns(b);
    for (const Column& column : columns) read_answers(data, column, values, out);
    for (std::size_t n = 0; n < specs_.size(); ++n) {
      const std::vector<float> scores =
          download(tape_.device(), model.scores[n].data, model.scores[n].size());
      const std::size_t classes = model.scores[n].rows, lanes = model.scores[n].lanes,
                        per_example = data.task.slots[n].size();
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        const std::size_t row = columns[lane % columns.size()].example * per_example + lane / columns.size();
        for (std::size_t c = 0; c < classes; ++c) out.scores[n][row * classes + c] = scores[c * lanes + lane];
      }
    }
  }
  return out;
}

std::vector<float> Perceiver::classify(std::size_t network, const NetworkInput& input) {
  const NoGrad guard(tape_);
  Device& device = tape_.device();
  const Network classifier(parameters_, specs_[network]);
  const int features = specs_[network].features;
  const std::size_t count =
      features > 0 ? input.features.size() / features : input.pixels->size() / kImagePixels;
  const Buffer<int> items(device, first_integers(count));
  const Buffer<float> numbers(device, input.features);
  const Buffer<std::uint8_t> pixels =
      features > 0 ? Buffer<std::uint8_t>() : Buffer<std::uint8_t>(device, *input.pixels);
  std::vector<Column> rows(kImagesAtOnce);
  for (int i = 0; i < kImagesAtOnce; ++i) rows[i].example = i;
  const Buffer<Column> columns(device, rows);
  std::vector<float> out;
  for (std::size_t first = 0; first < count; first += kImagesAtOnce) {
    tape_.reset();
    const Slots slots{columns.data(), static_cast<int>(std::min<std::size_t>(kImagesAtOnce, count - first)),
                      1, items.data() + first};
    const Tensor scores =
        classifier(tape_, gather_input(tape_, slots, {pixels.data(), numbers.data(), features}));
    const std::vector<float> values = download(device, scores.data, scores.size());
    for (int lane = 0; lane < scores.lanes; ++lane)
      for (int c = 0; c < scores.rows; ++c) out.push_back(values[Size{c} * scores.lanes + lane]);
  }
  return out;
}

double Predictions::accuracy(const Examples& examples) const {
  const std::size_t groups = answers.size() / examples.size();
  std::size_t right = examples.size();
  for (std::size_t first = 0; first < answers.size(); first += groups) {
    bool wrong = false;
    for (std::size_t i = first; i < first + groups; ++i)
      wrong = wrong || (examples.labels[i] != kUnobserved && examples.labels[i] != answers[i].value);
    right -= wrong ? 1 : 0;
  }
  return 100.0 * static_cast<double>(right) / static_cast<double>(examples.size());
}

std::vector<std::vector<int>> confusion(const std::vector<float>& scores, const std::vector<int>& classes,
                                        std::size_t class_count) {
  std::vector<std::vector<int>> counts(class_count, std::vector<int>(class_count));
  for (std::size_t item = 0; item < classes.size(); ++item) {
    const float* own = scores.data() + item * class_count;
    if (classes[item] >= 0) ++counts[classes[item]][std::max_element(own, own + class_count) - own];
  }
  return counts;
}

double diagonal_percent(const std::vector<std::vector<int>>& counts) {
  double right = 0, all = 0;
  for (std::size_t c = 0; c < counts.size(); ++c) {
    right += counts[c][c];
    all += std::accumulate(counts[c].begin(), counts[c].end(), 0);
  }
  return all > 0 ? 100 * right / all : 0;
}

}  // namespace ndprop
