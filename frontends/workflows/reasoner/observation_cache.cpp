#include "frontends/workflows/reasoner/observation_cache.hpp"

#include <cmath>
#include <set>

#include "engine/task/any_world.hpp"

namespace ndprop {

ReasonerSettings ObservationCache::own_settings() const {
  ReasonerSettings own = setup_.settings;
  if (role_ == Role::search) own.kind = Reasoning::piecewise;
  return own;
}

std::vector<ObservationCache::Observation> ObservationCache::observations_in(const ArrayBatch& batch) const {
  const std::vector<Port>& outputs = setup_.plain.outputs;
  std::vector<Observation> all(checked_cells(static_cast<Size>(batch.examples)));
  for (std::size_t example = 0; example < all.size(); ++example) {
    if (batch.rules && batch.rules[example]) all[example].rules = batch.rules[example];
    if (!batch.labels || role_ == Role::outputs) continue;
    all[example].labels.assign(batch.labels + example * outputs.size(),
                               batch.labels + (example + 1) * outputs.size());
    for (std::size_t i = 0; i < outputs.size(); ++i)
      if (const int label = all[example].labels[i];
          label < kUnobserved || label >= std::ssize(outputs[i].values))
        fail("labels, example ", example, ": ", outputs[i].pattern, " has no value with the index ", label);
  }
  return all;
}

void ObservationCache::compile(Chunk& chunk, const PortedTask& ported, const Caller& caller) const {
  constexpr std::int64_t kCheapEdges = 100'000;
  const Task& task = ported.task;
  Observations all;
  std::map<std::string, int> settings;
  for (const Observation& observation : chunk.observations) {
    const auto [setting, added] = settings.try_emplace(observation.rules, settings.size());
    const auto fact = ported.switches.find(observation.rules);
    if (added)
      all.settings.push_back(fact == ported.switches.end() ? std::vector<Atom>() : std::vector{fact->second});
    all.setting.push_back(setting->second);
  }
  std::vector<Slice> slices = slice_task(task, all.settings, setup_.settings.costs());
  for (std::size_t i = 0; i < all.size(); ++i) {
    std::vector<int> labels = chunk.observations[i].labels;
    bool allowed = true;
    for (std::size_t g = 0; g < labels.size(); ++g)
      allowed = allowed && slices[all.setting[i]].allows(task.groups[g], labels[g]);
    if (!allowed) labels.clear();
    labels.resize(task.groups.size(), kUnobserved);
    all.labels.insert(all.labels.end(), labels.begin(), labels.end());
    chunk.possible.push_back(allowed);
  }
  ChosenReasoner chosen = Compiling(setup_.options, caller)
                              .choose(setup_.device, task, all, slices,
                                      role_ == Role::likelihoods ? Purpose::training : Purpose::answering,
                                      {.settings = own_settings(), .may_fall_back = false});
  chunk.reasoner = std::move(chosen.reasoner);
  for (std::size_t i = 0; i < all.size(); ++i)
    chunk.possible[i] = chunk.possible[i] && chunk.reasoner->is_possible(i);
  chunk.is_cheap = ported.switches.empty() && chosen.size.edges < kCheapEdges;
  chunk.is_shared = chosen.size.is_shared;
  chunk.was_asked.assign(all.size(), own_settings().kind == Reasoning::exact);
  if (own_settings().kind == Reasoning::exact) return;
  if (&ported != &setup_.plain) chunk.task = std::make_unique<Task>(task);
  chunk.slices = std::move(slices);
  chunk.slice_of = std::move(all.setting);
}

bool ObservationCache::is_impossible(int example, const Stop& stop) {
  const auto [number, index] = places_.at(last_[example]);
  Chunk& chunk = chunks_[number];
  if (chunk.was_asked[index] || !chunk.possible[index]) return !chunk.possible[index];
  const Task& task = chunk.task ? *chunk.task : setup_.plain.task;
  const Slice& slice = chunk.slices[chunk.slice_of[index]];
  chunk.possible[index] =
      !fits_no_world(task, slice, slice.observed(task, chunk.observations[index].labels), stop);
  chunk.was_asked[index] = true;
  return !chunk.possible[index];
}

std::optional<LikeliestWorld> ObservationCache::likeliest_world(
    int example, const std::vector<std::vector<double>>& degrees, const Stop& stop) const {
  const auto [number, index] = places_.at(last_[example]);
  const Chunk& chunk = chunks_[number];
  const Task& task = chunk.task ? *chunk.task : setup_.plain.task;
  const Slice& slice = chunk.slices[chunk.slice_of[index]];
  return search_likeliest_world(task, slice, slice.observed(task, chunk.observations[index].labels), degrees,
                                stop);
}

// For a layer of one output; nothing if that is beyond the budget.
std::optional<ObservationCache::Chunk> ObservationCache::chunk_of_all_labels(const Caller& caller) const try {
  Chunk chunk;
  for (int label = 0; label < std::ssize(setup_.plain.outputs[0].values); ++label)
    chunk.observations.push_back({"", {label}});
  compile(chunk, setup_.plain, caller);
  return chunk;
} catch (const CannotReason&) {
  return std::nullopt;
}

// Each chunk in a batch costs a pass. So a new one takes in the cheap ones before it that are not far larger,
// and their number grows only as a logarithm.
void ObservationCache::add_chunk(const std::vector<Observation>& wanted, const Caller& caller) {
  constexpr std::size_t kFarLarger = 8;
  std::set<Observation> fresh;
  std::vector<std::string> rules(wanted.size());
  for (std::size_t i = 0; i < wanted.size(); ++i)
    if (!places_.contains(wanted[i]) && fresh.insert(wanted[i]).second) rules[i] = wanted[i].rules;
  if (fresh.empty()) return;
  const PortedTask& plain = setup_.plain;
  std::optional<PortedTask> with_rules;
  if (std::ranges::count(rules, "") < std::ssize(rules)) {
    const auto patterns = [](const std::vector<Port>& ports) {
      std::vector<std::string> all;
      std::ranges::transform(ports, std::back_inserter(all), &Port::pattern);
      return all;
    };
    with_rules.emplace(setup_.program, caller.reading, patterns(plain.inputs), patterns(plain.outputs),
                       rules);
    if (with_rules->inputs != plain.inputs || with_rules->outputs != plain.outputs)
      fail(
          "the examples' rules give an input or an output new values; declare the facts that they state with "
          "#external");
  }
  std::size_t kept = chunks_.size();
  while (!with_rules && kept > 0 && chunks_[kept - 1].is_cheap &&
         chunks_[kept - 1].observations.size() <= kFarLarger * fresh.size()) {
    --kept;
    fresh.insert(chunks_[kept].observations.begin(), chunks_[kept].observations.end());
  }
  Chunk chunk{{fresh.begin(), fresh.end()}};
  compile(chunk, with_rules ? *with_rules : plain, caller);
  // Labels that share a circuit are cheap to add, and then no later batch has to wait.
  const auto is_a_value = [](const Observation& one) { return one.labels.size() == 1 && one.labels[0] >= 0; };
  if (chunk.is_shared && !with_rules && std::ranges::all_of(fresh, is_a_value))
    if (std::optional<Chunk> all = chunk_of_all_labels(caller)) chunk = std::move(*all);
  chunks_.erase(chunks_.begin() + static_cast<std::ptrdiff_t>(kept), chunks_.end());
  for (int i = 0; i < std::ssize(chunk.observations); ++i) places_[chunk.observations[i]] = {kept, i};
  chunks_.push_back(std::move(chunk));
}

// They are sorted by plan here, so that the batch keeps their order. It numbers them as the call does, so
// that what is drawn for one follows from the seed and its row alone.
Share ObservationCache::share_of(const Chunk& chunk,
                                 std::vector<std::pair<int, int>> indices_and_examples) const {
  const Layout layout = chunk.reasoner->layout();
  const std::size_t rows = indices_and_examples.back().second + 1, groups = setup_.plain.outputs.size() + 1;
  std::ranges::sort(indices_and_examples, {},
                    [&](const auto& entry) { return std::pair(layout.plan_of[entry.first], entry.second); });
  const bool draws = own_settings().kind != Reasoning::exact;
  std::vector<int> examples, plan_of(rows), labels(draws ? rows * groups : 0, kUnobserved);
  std::vector<float> impossible;
  std::optional<int> first_impossible;
  for (const auto& [index, example] : indices_and_examples) {
    examples.push_back(example);
    plan_of[example] = layout.plan_of[index];
    impossible.push_back(chunk.possible[index] ? 0 : -INFINITY);
    if (!chunk.possible[index]) first_impossible = std::min(example, first_impossible.value_or(example));
    if (!draws) continue;
    if (chunk.possible[index]) std::ranges::copy(chunk.observations[index].labels, &labels[example * groups]);
    labels[example * groups + groups - 1] = kNoneTrue;  // the violation
  }
  Device& device = setup_.device;
  return {*chunk.reasoner,
          Batches(layout.plans, {examples}, plan_of),
          examples,
          Buffer<int>(device, examples),
          draws ? Buffer<int>(device, labels) : Buffer<int>(),
          first_impossible ? Buffer<float>(device, impossible) : Buffer<float>(),
          first_impossible};
}

const std::vector<Share>& ObservationCache::shares_of(const ArrayBatch& batch, const Caller& caller) {
  std::vector<Observation> wanted = observations_in(batch);
  if (wanted == last_) return shares_;
  last_.clear();
  shares_.clear();
  add_chunk(wanted, caller);
  std::map<std::size_t, std::vector<std::pair<int, int>>> by_chunk;
  for (int example = 0; example < std::ssize(wanted); ++example) {
    const Place place = places_.at(wanted[example]);
    by_chunk[place.chunk].emplace_back(place.index, example);
  }
  for (auto& [chunk, members] : by_chunk) shares_.push_back(share_of(chunks_[chunk], std::move(members)));
  last_ = std::move(wanted);
  return shares_;
}

}  // namespace ndprop
