#include "frontends/workflows/reasoner/observation_cache.hpp"

#include <cmath>
#include <set>

#include "engine/task/any_world.hpp"

namespace ndprop {

std::vector<std::string_view> ArrayBatch::texts() const {
  std::vector<std::string_view> all(checked_cells(static_cast<Size>(examples)));
  for (std::size_t example = 0; rules && example < examples; ++example)
    if (rules[example]) all[example] = rules[example];
  return all;
}

ReasonerSettings ObservationCache::own_settings() const {
  ReasonerSettings own = setup_.settings;
  if (role_ == Role::search) own.kind = Reasoning::piecewise;
  return own;
}

std::vector<ObservationCache::Observation> ObservationCache::observations_in(
    const ArrayBatch& batch, const std::vector<std::string_view>& texts, const Caller& caller) const {
  const std::vector<Port>& outputs = setup_.plain.outputs;
  const std::vector<Structures::Number> structures = structures_.numbers_of(texts, caller);
  std::vector<Observation> all(texts.size());
  for (std::size_t example = 0; example < all.size(); ++example) {
    all[example].structure = structures[example];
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

void ObservationCache::compile(Chunk& chunk, const Caller& caller) const {
  constexpr std::int64_t kCheapEdges = 100'000, kCheapSliceBytes = 200'000, kBytesOfEdge = 48,
                         kBytesOfObservation = 200, kBytesOfChunk = 4000;
  const Task& task = setup_.plain.task;
  Observations all;
  std::map<Structures::Number, int> settings;
  std::vector<Slice> slices;
  std::int64_t slice_bytes = 0;
  for (const Observation& observation : chunk.observations) {
    const auto [setting, added] = settings.try_emplace(observation.structure, settings.size());
    if (added) slice_bytes += bytes_of(slices.emplace_back(chunk.slices.at(observation.structure)));
    all.setting.push_back(setting->second);
  }
  all.settings.resize(slices.size());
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
  chunk.is_cheap = chosen.size.edges < kCheapEdges && (slices.size() == 1 || slice_bytes < kCheapSliceBytes);
  chunk.is_shared = chosen.size.is_shared;
  const bool is_exact = own_settings().kind == Reasoning::exact;
  chunk.was_asked.assign(all.size(), is_exact);
  // Other reasoners keep plans as large as their slices.
  chunk.bytes = kBytesOfChunk + kBytesOfEdge * chosen.size.edges +
                kBytesOfObservation * std::ssize(all.setting) +
                (!is_exact        ? 4 * slice_bytes
                 : chunk.is_cheap ? slice_bytes
                                  : 0);
}

ObservationCache::Posed ObservationCache::posed(int example) const {
  const Observation& observation = last_[example];
  const Slice& slice = places_.at(observation).chunk->slices.at(observation.structure);
  return {slice, slice.observed(setup_.plain.task, observation.labels)};
}

bool ObservationCache::is_impossible(int example, const Stop& stop) {
  const auto [chunk, index] = places_.at(last_[example]);
  if (chunk->was_asked[index] || !chunk->possible[index]) return !chunk->possible[index];
  const auto [slice, observed] = posed(example);
  chunk->possible[index] = !fits_no_world(setup_.plain.task, slice, observed, stop);
  chunk->was_asked[index] = true;
  return !chunk->possible[index];
}

std::optional<LikeliestWorld> ObservationCache::likeliest_world(
    int example, const std::vector<std::vector<double>>& degrees, const Stop& stop) const {
  const auto [slice, observed] = posed(example);
  return search_likeliest_world(setup_.plain.task, slice, observed, degrees, stop);
}

// For a layer of one output, and a chunk of one structure; nothing if that is beyond the budget.
std::optional<ObservationCache::Chunk> ObservationCache::chunk_of_all_labels(const Chunk& some,
                                                                             const Caller& caller) const try {
  Chunk chunk{.observations = {}, .slices = some.slices};
  for (int label = 0; label < std::ssize(setup_.plain.outputs[0].values); ++label)
    chunk.observations.push_back({some.observations[0].structure, {label}});
  compile(chunk, caller);
  return chunk;
} catch (const CannotReason&) {
  return std::nullopt;
}

void ObservationCache::forget(std::list<Chunk>::iterator chunk) {
  for (const Observation& observation : chunk->observations)
    if (const auto place = places_.find(observation);
        place != places_.end() && place->second.chunk == &*chunk)
      places_.erase(place);
  bytes_ -= chunk->bytes;
  chunks_.erase(chunk);
}

void ObservationCache::clear() {
  last_.clear();
  shares_.clear();
  while (!chunks_.empty()) forget(chunks_.begin());
}

// A quarter of the room is made at once, so that the sorting is rare. What this call uses stays.
void ObservationCache::keep_within_bound() {
  if (bytes_ <= setup_.cache_bytes) return;
  chunks_.sort([](const Chunk& a, const Chunk& b) { return a.last_use < b.last_use; });
  while (bytes_ > setup_.cache_bytes / 4 * 3 && !chunks_.empty() && chunks_.front().last_use < calls_)
    forget(chunks_.begin());
}

// Each chunk in a batch costs a pass. So a new one takes in the cheap ones before it that are not far larger,
// and their number grows only as a logarithm.
void ObservationCache::add_chunk(const std::vector<Observation>& wanted,
                                 const std::vector<std::string_view>& texts, const Caller& caller) {
  constexpr std::size_t kFarLarger = 8;
  std::set<Observation> fresh;
  std::map<Structures::Number, std::size_t> first_with;
  for (std::size_t i = 0; i < wanted.size(); ++i)
    if (!places_.contains(wanted[i]) && fresh.insert(wanted[i]).second)
      first_with.try_emplace(wanted[i].structure, i);
  if (fresh.empty()) return;
  Chunk chunk;
  std::vector<std::string_view> own_texts;
  for (const auto& [structure, example] : first_with) own_texts.push_back(texts[example]);
  std::vector<Slice> slices = structures_.slices_of(own_texts, caller);
  for (const auto& [structure, example] : first_with) {
    Slice& slice = slices[chunk.slices.size()];
    chunk.slices.emplace(structure, std::move(slice));
  }
  auto taken = chunks_.end();
  while (taken != chunks_.begin() && std::prev(taken)->is_cheap &&
         std::prev(taken)->observations.size() <= kFarLarger * fresh.size()) {
    --taken;
    fresh.insert(taken->observations.begin(), taken->observations.end());
    chunk.slices.insert(taken->slices.begin(), taken->slices.end());
  }
  chunk.observations.assign(fresh.begin(), fresh.end());
  compile(chunk, caller);
  // Labels that share a circuit are cheap to add, and then no later batch has to wait.
  const auto is_a_value = [](const Observation& one) { return one.labels.size() == 1 && one.labels[0] >= 0; };
  if (chunk.is_shared && std::ranges::all_of(texts, &std::string_view::empty) && chunk.slices.size() == 1 &&
      std::ranges::all_of(fresh, is_a_value))
    if (std::optional<Chunk> all = chunk_of_all_labels(chunk, caller)) chunk = std::move(*all);
  if (!chunk.is_cheap && own_settings().kind == Reasoning::exact) chunk.slices.clear();
  while (taken != chunks_.end()) forget(taken++);
  chunk.number = calls_;
  Chunk& kept = chunks_.emplace_back(std::move(chunk));
  bytes_ += kept.bytes;
  for (int i = 0; i < std::ssize(kept.observations); ++i) places_[kept.observations[i]] = {&kept, i};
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
  const std::vector<std::string_view> texts = batch.texts();
  std::vector<Observation> wanted = observations_in(batch, texts, caller);
  if (wanted == last_) return shares_;
  last_.clear();
  shares_.clear();
  ++calls_;
  add_chunk(wanted, texts, caller);
  struct Members {
    const Chunk* chunk = nullptr;
    std::vector<std::pair<int, int>> indices_and_examples{};
  };
  std::map<std::int64_t, Members> by_chunk;
  for (int example = 0; example < std::ssize(wanted); ++example) {
    const auto [chunk, index] = places_.at(wanted[example]);
    chunk->last_use = calls_;
    Members& members = by_chunk[chunk->number];
    members.chunk = chunk;
    members.indices_and_examples.emplace_back(index, example);
  }
  keep_within_bound();
  for (auto& [number, members] : by_chunk)
    shares_.push_back(share_of(*members.chunk, std::move(members.indices_and_examples)));
  last_ = std::move(wanted);
  return shares_;
}

}  // namespace ndprop
