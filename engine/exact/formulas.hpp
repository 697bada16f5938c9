#pragma once
// The diagrams of rules' bodies, from those of their literals.
#include <map>

#include "engine/exact/ordered/diagrams.hpp"
#include "engine/program/program.hpp"

namespace ndprop {

// A disjunction of conjunctions.
class Bodies {
 public:
  using Edge = Algebra::Edge;
  explicit Bodies(Algebra& algebra) : algebra_(algebra) {}

  void add(std::span<const Edge> conjunction);
  // With `base` too.
  Edge disjunction(Edge base = Algebra::kNever);

 private:
  using Key = std::uint64_t;  // a literal's level, then its edge
  using Body = std::span<const Key>;
  Edge factor(std::span<const Body> bodies, std::size_t depth, Edge base);

  Algebra& algebra_;
  std::vector<Key> keys_;
  std::vector<std::size_t> ends_;
};

// From the deepest up, so that each step puts a little on top of what there is.
Algebra::Edge all_of_edges(Algebra& algebra, std::span<const Algebra::Edge> edges);

// Weight bodies. An aggregate such as S = #sum{…} grounds to one body for each S over the same literals,
// so bodies with the same literals share one table of partial results.
class WeightBodies {
 public:
  using Edge = Diagrams::Edge;
  using Terms = std::vector<std::pair<Edge, Weight>>;
  explicit WeightBodies(Diagrams& diagrams) : diagrams_(diagrams) {}

  Edge at_least(Terms terms, Weight bound);

 private:
  // All the bounds from `low` to `high` give the same diagram (Abío and others, 2012).
  struct Interval {
    Weight low, high;
    Edge edge;
  };
  // All the literals that test just one variable, or else a single other literal.
  struct Step {
    int level;
    Edge condition;                      // of the single literal; kAlways for a variable
    std::vector<Weight> weights;         // by outcome; or without and with the literal
    Weight least = 0, most = 0;          // that this step and the later ones can add
    std::map<Weight, Interval> known{};  // by `high`
  };
  std::vector<Step> steps_for(const Terms& terms) const;
  Interval solve(std::span<Step> steps, Weight bound);

  Diagrams& diagrams_;
  std::map<Terms, std::vector<Step>> tables_;
};

}  // namespace ndprop
