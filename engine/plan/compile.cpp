// From rules to two-operand terms.
#include <algorithm>
#include <map>
#include <unordered_map>

#include "engine/plan/builder.hpp"
#include "engine/program/graph.hpp"

namespace ndprop {
namespace {

using Terms = std::vector<Term>;
using Body = std::span<const Literal>;

class RuleCompiler {
 public:
  RuleCompiler(PlanBuilder& builder, Sharing sharing)
      : builder_(builder), sharing_(sharing), one_(builder.one()) {}

  void add_head(const Program& program, Atom head, std::span<const std::uint32_t> rules) {
    Terms terms;
    std::vector<Rule> weighted;
    literals_.clear();
    std::vector<std::size_t> ends;
    for (const std::uint32_t r : rules) {
      const Rule rule = program.rule(r);
      if (rule.weighted) {
        if (std::ranges::none_of(weighted, [&](const Rule& other) { return same(rule, other); }))
          weighted.push_back(rule);
        continue;
      }
      const auto first = literals_.insert(literals_.end(), rule.body.begin(), rule.body.end());
      std::sort(first, literals_.end());
      literals_.erase(std::unique(first, literals_.end()), literals_.end());
      ends.push_back(literals_.size());
    }
    std::vector<Body> bodies;
    for (std::size_t i = 0; i < ends.size(); ++i)
      bodies.emplace_back(literals_.data() + (i > 0 ? ends[i - 1] : 0), literals_.data() + ends[i]);
    std::ranges::sort(bodies, std::ranges::lexicographical_compare);
    bodies.erase(std::unique(bodies.begin(), bodies.end(), std::ranges::equal), bodies.end());
    if (sharing_ == Sharing::subtrees)
      terms = factor(bodies);
    else
      for (const Body body : bodies) terms.push_back(term_with_shared_prefix(body));
    for (const Rule& rule : weighted) terms.push_back({weight_node(rule), one_});
    builder_.set_output(static_cast<int>(head), std::move(terms));
  }

 private:
  static bool same(const Rule& a, const Rule& b) {
    return a.bound == b.bound && std::ranges::equal(a.body, b.body) &&
           std::ranges::equal(a.weights, b.weights);
  }

  int row_of(Literal literal) {
    const int row = builder_.output(static_cast<int>(atom_of(literal)));
    return is_negative(literal) ? builder_.falsity_of(row) : row;
  }

  int weight_node(const Rule& rule) {
    Terms terms;
    for (std::size_t i = 0; i < rule.body.size(); ++i)
      terms.emplace_back(row_of(rule.body[i]), 0).weight = static_cast<float>(rule.weights[i]);
    return rule.bound > 0 ? builder_.add_weight_node(terms, static_cast<float>(rule.bound)) : one_;
  }

  Term term_with_shared_prefix(Body body) {
    Term term{body.empty() ? one_ : row_of(body[0]), body.size() < 2 ? one_ : row_of(body[1])};
    for (std::size_t i = 2; i < body.size(); ++i) {
      const auto [prefix, added] = prefixes_.try_emplace(reinterpret<std::uint64_t>(term));
      if (added) prefix->second = builder_.add_node({term});
      term = {prefix->second, row_of(body[i])};
    }
    return term;
  }

  int shared_subtree(const Terms& terms) {
    if (terms.size() == 1 && terms[0].b == one_) return terms[0].a;
    std::vector<std::uint64_t> key;
    for (const Term term : terms) key.push_back(reinterpret<std::uint64_t>(term));
    const auto [subtree, added] = subtrees_.try_emplace(std::move(key));
    if (added) subtree->second = builder_.add_node(terms);
    return subtree->second;
  }

  // Walks the sorted bodies as a trie. open[d] gathers the terms of the current node at depth d.
  Terms factor(const std::vector<Body>& bodies) {
    std::vector<Terms> open(1);
    Body path;
    const auto close_to = [&](std::size_t depth) {
      while (open.size() > depth + 1) {
        open[open.size() - 2].push_back({row_of(path[open.size() - 2]), shared_subtree(open.back())});
        open.pop_back();
      }
    };
    for (const Body body : bodies) {
      close_to(std::ranges::mismatch(body, path).in1 - body.begin());
      path = body;
      open.resize(body.size() + 1);
      open.back().push_back({one_, one_});
    }
    close_to(0);
    return open[0];
  }

  PlanBuilder& builder_;
  Sharing sharing_;
  int one_;
  std::vector<Literal> literals_;
  std::unordered_map<std::uint64_t, int> prefixes_;
  std::map<std::vector<std::uint64_t>, int> subtrees_;
};

}  // namespace

Plan compile(const Program& pure, Sharing sharing) {
  PlanBuilder builder(0, pure.atoms);
  {
    RuleCompiler compiler(builder, sharing);
    const Graph rules_of = rules_by_head(pure);
    for (Atom atom = 0; atom < pure.atoms; ++atom) compiler.add_head(pure, atom, rules_of[atom]);
  }
  return std::move(builder).finish();
}

}  // namespace ndprop
