#pragma once
// Answers a question with circuits that branch. It works a little at a time, so that it can race the
// diagrams.
#include "engine/exact/branching/search.hpp"

namespace ndprop::branching {

class BranchingCompiler {
 public:
  // Makes the gates and their decomposition, within so many visits. The arguments must outlive it. Throws
  // OverBudget or Stopped, as advance does.
  BranchingCompiler(const Structure& structure, const Question& question, const Budget& budget,
                    std::int64_t visits);

  const Decomposition& decomposition() const { return *decomposition_; }
  std::int64_t visits() const { return work_.done(); }
  // For about so many visits. Gives the circuits once they are whole.
  std::optional<std::vector<SumCircuit>> advance(std::int64_t visits);

 private:
  void begin_next();
  std::vector<SumCircuit> finish();

  const Question& question_;
  const Budget& budget_;
  Work work_;
  std::optional<Gates> gates_;
  std::optional<Residual> residual_;
  std::optional<Decomposition> decomposition_;
  std::optional<Search> search_;
  std::vector<Gates::Edge> wanted_;
};

}  // namespace ndprop::branching
