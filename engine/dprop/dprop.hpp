#pragma once
// The paper's crisp algorithm, one run at a time.
#include "engine/program/graph.hpp"

namespace ndprop {

// One run of decision-propagation on normal rules. It begins with the facts' consequences, and a copy goes on
// by itself.
class DProp {
 public:
  // `uses` are the occurrences in the rules. Both must outlive it.
  DProp(const Program& pure, const Lists<Occurrence>& uses);

  // Adds atoms to F, then closes T under the rules whose negative body lies in F.
  void decide(std::span<const Atom> atoms);

  const Model& truth() const { return truth_; }
  const Model& falsity() const { return falsity_; }
  std::vector<Atom> undecided() const;
  // Some atom is in both T and F.
  bool failed() const { return failed_; }

 private:
  void set(Literal literal);
  void close();

  const Program& program_;
  const Lists<Occurrence>& uses_;
  std::vector<Weight> missing_;
  Model truth_, falsity_;
  std::vector<Literal> queue_;
  bool failed_ = false;
};

}  // namespace ndprop
