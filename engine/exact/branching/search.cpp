#include "engine/exact/branching/search.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace ndprop::branching {
namespace {

constexpr std::uint32_t kNoRank = UINT32_MAX;
constexpr std::size_t kFirstCacheSize = 256;

// What two ways to decide have between them: certain in both, or else possible.
std::vector<Mark> in_either(const std::vector<Mark>& one, const std::vector<Mark>& other) {
  std::vector<Mark> all, merged;
  std::ranges::merge(one, other, std::back_inserter(all));
  for (std::size_t i = 0; i < all.size(); ++i) {
    const bool is_in_both = i + 1 < all.size() && all[i + 1].edge == all[i].edge;
    merged.push_back({all[i].edge, is_in_both && all[i].is_certain && all[i + 1].is_certain});
    if (is_in_both) ++i;
  }
  return merged;
}

}  // namespace

Search::Search(const Structure& structure, const Gates& gates, Residual& residual,
               const Decomposition& decomposition, std::span<const Edge> wanted, Work& work)
    : gates_(gates),
      residual_(residual),
      order_(decomposition.order),
      work_(work),
      splitter_(gates.size()),
      degree_of_(Gates::edge_of(gates.size()), SumCircuit::kOne),
      is_wanted_(degree_of_.size()),
      wants_any_(!wanted.empty()),
      rank_of_(gates.size(), kNoRank),
      owner_of_(gates.size()),
      cache_(kFirstCacheSize) {
  for (const Edge edge : wanted) is_wanted_[edge] = true;
  for (std::uint32_t rank = 0; rank < order_.size(); ++rank)
    rank_of_[order_[ranks_.emplace_back(rank)]] = rank;
  for (Index item = 0; item < gates.size(); ++item) {
    const bool is_fact = gates[item].kind == Gates::Kind::fact;
    if (!is_fact && gates[item].kind != Gates::Kind::slot) continue;
    const auto [slot, outcomes] = structure.variables[gates[item].variable];
    const Ref first = circuit.add_inputs(slot, outcomes);
    for (int outcome = 0; outcome < outcomes; ++outcome)
      degree_of_[is_fact ? Gates::edge_of(item) + outcome : Gates::edge_of(item + 1 + outcome)] =
          first - outcome;
  }
}

Search::Heights Search::heights() const {
  return {residual_.now(),       parts_.size(),   ranks_.size(),
          former_owners_.size(), factors_.size(), marks_.size()};
}

void Search::begin(std::span<const Edge> assumed) {
  const Part all{.key = residual_.now().key,
                 .first = 0,
                 .end = static_cast<std::uint32_t>(order_.size()),
                 .owner = 0,
                 .is_sorted = true};
  frames_.push_back({.part = all, .item = 0, .heights = heights()});
  begin_branch(residual_.assume_first(assumed));
}

void Search::open(Part part) {
  const std::uint32_t from = part.first;
  if (!std::exchange(part.is_sorted, true)) std::sort(ranks_.begin() + part.first, ranks_.begin() + part.end);
  const auto first_item = [&] { return order_[ranks_[part.first]]; };
  while (!residual_.is_open(first_item()) || owner_of_[first_item()] != part.owner) ++part.first;
  work_.spend(Work::kVisitsPerStep + (part.first - from) / 4);
  frames_.push_back({.part = part, .item = first_item(), .heights = heights()});
  begin_branch(residual_.assume(Gates::edge_of(first_item())));
}

void Search::begin_branch(bool is_possible) {
  Frame& frame = frames_.back();
  frame.has_failed = !is_possible;
  frame.next_part = parts_.size();
  if (!is_possible) return;
  note_truths(residual_.true_since(frame.heights.residual));
  split();
}

void Search::note_truths(std::span<const Edge> edges) {
  for (const Edge edge : edges) {
    if (degree_of_[edge] != SumCircuit::kOne) factors_.push_back(degree_of_[edge]);
    if (is_wanted_[edge]) marks_.push_back({edge, true});
  }
}

// The largest part is not walked. It keeps the frame's ranks and owner, and its key is what the others leave.
void Search::split() {
  const Frame& frame = frames_.back();
  splitter_.begin();
  if (frame.item != 0)
    residual_.each_beside_changes(frame.heights.residual, [&](Index item) { splitter_.add_seed(item); });
  for (Index item = 0; frame.item == 0 && item < gates_.size(); ++item)
    if (residual_.is_left(item)) splitter_.add_seed(item);
  const bool has_rest = splitter_.run(residual_);

  Part rest = frame.part;
  rest.key = rest.key + residual_.now().key - frame.heights.residual.key;
  for (std::size_t found = 0; found < splitter_.parts(); ++found) {
    const auto first = static_cast<std::uint32_t>(ranks_.size());
    Part part{.key = {}, .first = first, .end = first, .owner = first + 1, .is_sorted = false};
    splitter_.each_item(found, [&](Index item) {
      part.key = part.key + residual_.key_of(item);
      if (!residual_.is_open(item) || rank_of_[item] == kNoRank) return;
      ranks_.push_back(rank_of_[item]);
      former_owners_.push_back({item, std::exchange(owner_of_[item], part.owner)});
    });
    part.end = static_cast<std::uint32_t>(ranks_.size());
    rest.key = rest.key - part.key;
    parts_.push_back(part);
  }
  if (has_rest) parts_.push_back(rest);
}

Search::Branch Search::end_branch() {
  const Frame& frame = frames_.back();
  const Heights& below = frame.heights;
  const std::span<const Ref> factors = std::span(factors_).subspan(below.factors);
  const std::span<const Mark> marks = std::span(marks_).subspan(below.marks);
  Branch branch{.is_possible = !frame.has_failed, .product = {SumCircuit::kOne, SumCircuit::kOne}};
  const auto as_node = [&] { return circuit.add_node({&branch.product, 1}); };
  if (branch.is_possible && !gates_[frame.item].is_worldly) {
    branch.marks.assign(marks.begin(), marks.end());
    std::ranges::sort(branch.marks);
  } else if (branch.is_possible) {
    work_.hold(std::ssize(factors) / 2 + std::ssize(marks) / 2);
    for (std::size_t i = 0; i < factors.size(); ++i)
      branch.product = {factors[i], i < 2 ? branch.product.a : as_node()};
    if (!marks.empty()) branch.product = {as_node(), SumCircuit::kOne};
    for (const Mark mark : marks) marked.push_back({mark, branch.product.a});
  }
  residual_.undo(below.residual);
  for (; former_owners_.size() > below.owners; former_owners_.pop_back())
    owner_of_[former_owners_.back().item] = former_owners_.back().owner;
  parts_.resize(below.parts);
  ranks_.resize(below.ranks);
  factors_.resize(below.factors);
  marks_.resize(below.marks);
  return branch;
}

Search::Result Search::combine(Branch first, Branch second, bool is_worldly) {
  if (!first.is_possible) std::swap(first, second);
  if (!first.is_possible) return {};
  if (is_worldly)
    return {circuit.sum(std::span<const SumCircuit::Product>(std::array{first.product, second.product})
                            .first(second.is_possible ? 2 : 1))};
  Marks marks = second.is_possible ? in_either(first.marks, second.marks) : std::move(first.marks);
  if (marks.empty()) return {SumCircuit::kOne};
  work_.spend(std::ssize(marks));
  work_.hold(std::ssize(marks) / 8);
  mark_lists_.push_back(std::move(marks));
  return {SumCircuit::kOne, static_cast<std::uint32_t>(mark_lists_.size() - 1)};
}

void Search::take(Result result) {
  if (result.ref == SumCircuit::kZero)
    frames_.back().has_failed = true;
  else if (result.ref != SumCircuit::kOne)
    factors_.push_back(result.ref);
  marks_.insert(marks_.end(), mark_lists_[result.marks].begin(), mark_lists_[result.marks].end());
}

Search::Entry& Search::entry_for(ResidualKey key) {
  std::size_t at = key.low & (cache_.size() - 1);
  while (cache_[at].key != key && cache_[at].key != ResidualKey{}) at = (at + 1) & (cache_.size() - 1);
  return cache_[at];
}

void Search::remember(ResidualKey key, Result result) {
  work_.hold(1);
  entry_for(key) = {key, result};
  if (4 * ++cached_ < 3 * cache_.size()) return;
  for (const Entry& entry : std::exchange(cache_, LargeVector<Entry>(2 * cache_.size())))
    if (entry.key != ResidualKey{}) entry_for(entry.key) = entry;
}

std::optional<Search::Ref> Search::advance(std::int64_t until) {
  constexpr std::int64_t kVisitsOfLookUp = 4;
  while (work_.done() < until) {
    work_.spend(kVisitsOfLookUp);
    Frame& frame = frames_.back();
    if (!frame.has_failed && frame.next_part < parts_.size()) {
      const Part part = parts_[frame.next_part++];
      if (const Entry& entry = entry_for(part.key); entry.key == part.key)
        take(entry.result);
      else
        open(part);
      continue;
    }
    Branch branch = end_branch();
    const bool is_worldly = gates_[frame.item].is_worldly;
    const bool is_enough = frame.item == 0 || (!is_worldly && !wants_any_ && branch.is_possible);
    if (!frame.is_second && !is_enough) {
      frame.first = std::move(branch);
      frame.is_second = true;
      begin_branch(residual_.assume(Gates::opposite(Gates::edge_of(frame.item))));
      continue;
    }
    const Result result = combine(std::move(frame.first), std::move(branch), is_worldly);
    const ResidualKey key = frame.part.key;
    frames_.pop_back();
    if (frames_.empty()) return result.ref;
    remember(key, result);
    take(result);
  }
  return std::nullopt;
}

}  // namespace ndprop::branching
