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
      tape_(device),
      scores_(networks.size()) {
  for (const NetworkSpec& spec : networks) networks_.emplace_back(parameters_, spec);
  if (recipe.reasoning.iterations > 0) policy_ = GruParameters::named(parameters_, "policy.");
}

Tensor Perceiver::degrees(const Dataset& data, const Batch& batch, std::uint32_t key) {
  tape_.reset();
  const Tensor facts = tape_.zeroed(tape_.variable(1, batch.cells));
  for (std::uint32_t n = 0; n < networks_.size(); ++n) {
    scores_[n] = networks_[n](
        tape_, data.input(tape_, n, batch, tape_.recording() ? recipe_.shift : 0, subkey(key, n + 1)));
    add_facts(tape_, batch, data.sources[n].data(), scores_[n], facts);
  }
  const Reasoning& reasoning = recipe_.reasoning;
  const Degrees start =
      soft_start(tape_, {batch, 1, reasoning.logic, reasoning.sweeps}, data.plans.start_rounds(), facts);
  if (!policy_) return start.truth;
  return run_ndprop(tape_, *policy_, reasoning,
                    {batch, start, facts, {}, subkey(key, 0), data.plans.reads_falsity()});
}

std::vector<GroupWeights> Perceiver::loss_weights(const Task& task) const {
  std::vector<GroupWeights> weights;
  for (const Group& group : task.groups) {
    const auto size = static_cast<float>(group.atoms.size());
    if (size == 1)
      weights.push_back({1, 1});
    else if (recipe_.likelihood)
      weights.push_back({1, 0});
    else
      weights.push_back({recipe_.balanced ? (size - 1) / size : 1 / size, 1 / size});
  }
  weights.push_back({0, 1});
  return weights;
}

void Perceiver::train_step(const Dataset& data, const Batch& batch, const GroupWeights* weights, Epoch& epoch,
                           std::size_t step) {
  const Tensor p = degrees(data, batch, epoch.key());
  tape_.record(GroupLoss{batch, static_cast<int>(data.task.groups.size() + 1), data.members.data(), weights,
                         data.labels.data(), epoch.share(step), p.data, epoch.losses(), p.grad});
  epoch.descend(tape_, step);
}

double Perceiver::train_epoch(const Dataset& data, int number, const Peers& peers, const Progress& progress) {
  Epoch epoch(parameters_, recipe_.schedule, peers, number, data.examples.size());
  const Batches batches(data.plans, epoch.groups(), data.examples.setting);
  const Buffer<GroupWeights> weights(tape_.device(), loss_weights(data.task));
  for (std::size_t step = 0; step < batches.size(); ++step) {
    train_step(data, batches[step], weights.data(), epoch, step);
    if (progress) progress(step + 1, batches.size());
  }
  return epoch.finish();
}

Predictions Perceiver::predict(const Dataset& data) {
  const NoGrad guard(tape_);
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
    const Tensor p = degrees(data, batches[b], kPredictionKey);
    const std::vector<float> values = download(tape_.device(), p.data, p.size());
    const auto columns = batches.columns(b);
    for (const Column& column : columns) read_answers(data, column, values, out);
    for (std::size_t n = 0; n < specs_.size(); ++n) {
      const std::vector<float> scores = download(tape_.device(), scores_[n].data, scores_[n].size());
      const std::size_t classes = scores_[n].rows, lanes = scores_[n].lanes,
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
        networks_[network](tape_, gather_input(tape_, slots, {pixels.data(), numbers.data(), features}));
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
