#pragma once
// The stable models that best fit uncertain facts.
#include "engine/program/program.hpp"
#include "engine/stop.hpp"

namespace ndprop {

// One atom that is true with this probability, or several of which exactly one is.
struct Uncertain {
  std::vector<Atom> atoms;
  std::vector<double> degrees;

  // The likeliest atom; kNoAtom for a lone one that is likelier false.
  Atom likeliest() const;
  Atom chosen(const Model& model) const;
};

struct ProbableModel {
  Model model;
  double log_probability;              // of its facts
  std::vector<std::size_t> overruled;  // the uncertain facts that it does not take at their likeliest
};

struct Ranking {
  std::vector<ProbableModel> models;  // best first
  bool stopped = false;               // the last one is only the best so far
};

// Exact up to 1e-9 in each fact's logarithm. The atoms must have no rules. A degree of 0 forbids
// its atom. The program's own #minimize statements only break ties. `most` 0: all.
Ranking most_probable(Program program, const std::vector<Uncertain>& facts, std::size_t most = 1,
                      const Stop& stop = {});

}  // namespace ndprop
