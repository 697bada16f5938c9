#include "engine/plan/order.hpp"

#include <algorithm>
#include <tuple>

#include "engine/program/graph.hpp"
#include "engine/random.hpp"

namespace ndprop {
namespace {

constexpr int kMostStartRounds = 256;
constexpr int kFewestLayersInLoop = 4;  // soft degrees keep moving after crisp ones would have settled

// visit(row, term index, side) for each operand of a node, except the constant. It may change the row.
template <class Visit>
void for_each_operand(Plan& plan, std::size_t node, const Visit& visit) {
  const int one = 3 * plan.atoms;
  for (int t = plan.nodes[node].first_term; t < plan.nodes[node + 1].first_term; ++t) {
    Term& term = plan.terms[t];
    if (term.a != one) visit(term.a, t, 0);
    if (term.b != one && plan.nodes[node].bound == 0) visit(term.b, t, 1);
  }
}

class Ordering {
 public:
  explicit Ordering(Plan& plan)
      : plan_(plan), count_(static_cast<std::uint32_t>(plan.nodes.size() - 1)), writer_(plan.rows) {
    for (std::uint32_t node = 0; node < count_; ++node) writer_[plan.nodes[node].row] = node;
    for (int atom = 0; atom < plan.atoms; ++atom) writer_[plan.atoms + atom] = writer_[atom];
  }

  void run() {
    Components components = find_components();
    plan_.start_rounds = count_start_rounds(components);
    if (plan_.start_rounds > 0) components = find_components();
    place(components);
    arrange(components);
  }

 private:
  bool is_falsity(int row) const { return row >= plan_.atoms && row < 2 * plan_.atoms; }
  // In a stratified program a falsity is computed in the same pass; otherwise it is an input.
  bool is_computed(int row) const { return plan_.start_rounds == 0 || !is_falsity(row); }

  Components find_components() {
    return Components(Graph(count_, [&](const auto& add) {
      for (std::uint32_t node = 0; node < count_; ++node)
        for_each_operand(plan_, node, [&](int row, int, int) {
          if (is_computed(row)) add(node, writer_[row]);
        });
    }));
  }

  // By component, and within one in post-order.
  std::vector<std::uint32_t> bottom_up(const Components& components) const {
    std::vector<std::uint32_t> by_finish(count_);
    for (std::uint32_t node = 0; node < count_; ++node) by_finish[components.finished[node]] = node;
    return Graph(components.count,
                 [&](const auto& add) {
                   for (const std::uint32_t node : by_finish) add(components.of[node], node);
                 })
        .values();
  }

  // A round of the start settles two layers of negation. `below` counts the layers under a component. A loop
  // through negation may settle just one atom after another, so it counts one for each atom that it negates.
  int count_start_rounds(const Components& components) {
    std::vector<int> below(components.count, 0), own(components.count, 0), negated(components.count, 0);
    std::vector<bool> counted(plan_.atoms);
    int most = 0;
    bool stratified = true;
    for (const std::uint32_t node : bottom_up(components)) {
      const std::uint32_t c = components.of[node];
      for_each_operand(plan_, node, [&](int row, int, int) {
        const std::uint32_t other = components.of[writer_[row]];
        if (other != c) {
          below[c] = std::max(below[c], below[other] + own[other] + (is_falsity(row) ? 1 : 0));
        } else if (is_falsity(row) && !counted[row - plan_.atoms]) {
          counted[row - plan_.atoms] = true;
          own[c] = std::max(++negated[c], kFewestLayersInLoop);
        }
      });
      stratified = stratified && own[c] == 0;
      most = std::max(most, below[c] + own[c]);
    }
    return stratified ? 0 : std::min(most / 2 + 1, kMostStartRounds);
  }

  void place(const Components& components) {
    depth_.assign(components.count, 0);
    inner_.assign(count_, 0);
    feedback_row_.assign(count_, -1);
    for (const std::uint32_t node : bottom_up(components)) {
      const std::uint32_t c = components.of[node];
      for_each_operand(plan_, node, [&](int& row, int, int) {
        if (!is_computed(row)) return;
        const std::uint32_t source = writer_[row];
        if (components.of[source] != c) {
          depth_[c] = std::max(depth_[c], depth_[components.of[source]] + 1);
        } else if (components.finished[source] < components.finished[node]) {
          inner_[node] = std::max(inner_[node], inner_[source] + 1);
        } else {
          if (feedback_row_[source] < 0) feedback_row_[source] = plan_.rows++;
          row = feedback_row_[source];
        }
      });
    }
  }

  // Loops at one depth share a stage, and so do runs of levels without loops.
  void arrange(const Components& components) {
    const auto key = [&](int node) {
      return std::tuple(depth_[components.of[node]], bool{components.cyclic[components.of[node]]},
                        inner_[node]);
    };
    std::vector<int> order = first_integers(count_);
    // Within a level, nodes of one length follow each other, so that a processor foresees where each ends.
    // The keys are gathered first, as each is several reads at random.
    std::vector<std::pair<std::tuple<int, bool, int>, int>> keys;
    for (const int node : order)
      keys.emplace_back(key(node), plan_.nodes[node + 1].first_term - plan_.nodes[node].first_term);
    std::ranges::stable_sort(order, [&](int a, int b) { return keys[a] < keys[b]; });
    std::vector<Node> nodes;
    std::vector<Term> terms;
    nodes.reserve(plan_.nodes.size());
    terms.reserve(plan_.terms.size());
    std::tuple<int, bool, int> previous{-1, true, 0};
    for (const int node : order) {
      const auto [depth, cyclic, inner] = key(node);
      const int level = static_cast<int>(plan_.levels.size()),
                feedback = static_cast<int>(plan_.feedback.size());
      if (plan_.stages.empty() || cyclic != std::get<1>(previous) ||
          (cyclic && depth != std::get<0>(previous)))
        plan_.stages.push_back({level, level, feedback, feedback});
      Stage& stage = plan_.stages.back();
      if (std::exchange(previous, key(node)) != key(node)) {
        plan_.levels.push_back(static_cast<int>(nodes.size()));
        ++stage.end_level;
      }
      const Node& old = plan_.nodes[node];
      if (feedback_row_[node] >= 0) {
        plan_.feedback.push_back({old.row, feedback_row_[node]});
        plan_.most_feedback = std::max(plan_.most_feedback, ++stage.end_feedback - stage.first_feedback);
      }
      nodes.push_back({static_cast<int>(terms.size()), old.row, old.bound, old.is_plain});
      terms.insert(terms.end(), plan_.terms.begin() + old.first_term,
                   plan_.terms.begin() + plan_.nodes[node + 1].first_term);
    }
    plan_.levels.push_back(static_cast<int>(nodes.size()));
    nodes.push_back(plan_.nodes.back());
    plan_.nodes = std::move(nodes);
    plan_.terms = std::move(terms);
  }

  Plan& plan_;
  std::uint32_t count_;
  std::vector<std::uint32_t> writer_;      // by row
  std::vector<int> depth_;                 // by component
  std::vector<int> inner_, feedback_row_;  // by node; the first is its level within its loop
};

void transpose(Plan& plan) {
  plan.first_use.assign(plan.rows + 2, 0);
  plan.uses.assign(plan.terms.size(), {0, 0});
  const std::size_t nodes = plan.nodes.size() - 1;
  for (std::size_t node = 0; node < nodes; ++node)
    for_each_operand(plan, node, [&](int row, int, int) { ++plan.first_use[row + 2]; });
  std::partial_sum(plan.first_use.begin(), plan.first_use.end(), plan.first_use.begin());
  for (std::size_t node = 0; node < nodes; ++node)
    for_each_operand(plan, node, [&](int row, int term, int side) {
      (side == 0 ? plan.uses[term].a : plan.uses[term].b) = plan.first_use[row + 1]++;
    });
  plan.first_use.pop_back();
}

}  // namespace

void order_nodes(Plan& plan) {
  Ordering(plan).run();
  transpose(plan);
}

}  // namespace ndprop
