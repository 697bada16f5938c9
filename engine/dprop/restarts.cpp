#include "engine/dprop/restarts.hpp"

#include <algorithm>

namespace ndprop {
namespace {

// Each run shuffles this many atoms at a time. Beyond that, runs share which block comes first.
constexpr std::size_t kBlock = 4096;

}  // namespace

RandomRestarts::RandomRestarts(Instance& instance)
    : instance_(instance),
      rules_(instance.open.rules),
      uses_(instance.uses()),
      queued_(2 * std::size_t{rules_.atoms}) {}

void RandomRestarts::mark(Literal literal) {
  if (!queued_[literal]) changed_.push_back(literal);
  queued_[literal] = 1;
}

void RandomRestarts::fire(std::uint32_t r) {
  const Rule rule = rules_.rule(r);
  const Literal head = positive(rule.head[0]);
  const int count = static_cast<int>(rule.body.size());
  if (rule.weighted ? cpu::fire_weighted(values_.data(), rule.body.data(), rule.weights.data(), count,
                                         rule.bound, values_[head])
                    : cpu::fire_all(values_.data(), rule.body.data(), count, values_[head]))
    mark(head);
}

void RandomRestarts::close() {
  for (std::size_t next = 0; next < changed_.size();) {
    const Literal literal = changed_[next++], both[] = {literal, negate(literal)};
    queued_[literal] = 0;
    cpu::fire_all(values_.data(), both, 2, failed_);
    for (const Occurrence use : uses_[literal]) fire(use.rule);
  }
  changed_.clear();
}

void RandomRestarts::decide_block(std::span<const int> atoms, std::vector<int>& alive, Random& random) {
  std::vector<std::vector<int>> left(kRuns);
  for (const int run : alive) left[run].assign(atoms.begin(), atoms.end());
  for (bool decided = true; decided;) {
    decided = false;
    for (const int run : alive) {
      for (std::vector<int>& own = left[run]; !own.empty();) {
        std::swap(own[random.below(own.size())], own.back());
        const Atom atom = own.back();
        own.pop_back();
        if (has(positive(atom), run) || has(negative(atom), run)) continue;
        values_[negative(atom)].words[run / 64] |= std::uint64_t{1} << (run % 64);
        mark(negative(atom));
        decided = true;
        break;
      }
    }
    close();
    std::erase_if(alive, [&](int run) { return (failed_.words[run / 64] >> (run % 64) & 1U) != 0; });
  }
}

bool RandomRestarts::run(int runs, Random& random, const std::function<bool(const Model&)>& take,
                         const Stop& stop) {
  values_.assign(queued_.size(), {});
  failed_ = {};
  if (instance_.open.violation != kNoAtom)
    std::ranges::fill(values_[negative(instance_.open.violation)].words, ~std::uint64_t{0});
  for (std::uint32_t r = 0; r < rules_.rule_count(); ++r) fire(r);
  close();
  std::vector<int> alive = first_integers(runs);
  const std::vector<int> order = random.permutation(rules_.atoms);
  for (std::size_t first = 0; first < order.size() && !alive.empty(); first += kBlock) {
    if (stop()) return true;
    decide_block(std::span(order).subspan(first, std::min(kBlock, order.size() - first)), alive, random);
  }
  Model decided(rules_.atoms);
  for (const int run : alive) {
    for (Atom atom = 0; atom < rules_.atoms; ++atom) decided[atom] = has(positive(atom), run) ? 1 : 0;
    if (const auto model = instance_.accept(decided); model && !take(*model)) return false;
  }
  return true;
}

}  // namespace ndprop
