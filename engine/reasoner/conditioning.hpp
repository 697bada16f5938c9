#pragma once
// Turns a query with evidence into one without.
//
// Where no world has two models, evidence is just a constraint. Otherwise each shown atom is asked for twice,
// as true with the evidence and as false with it, and its bounds are ratios of those.
#include "engine/reasoner/query.hpp"

namespace ndprop {

class Conditioning {
 public:
  // The program must outlive it.
  Conditioning(const Program& program, bool optimal);
  Program posed() const;
  // From the result for that program.
  QueryResult of(QueryResult posed) const;

 private:
  const Program& program_;
  bool is_constraint_ = false, is_by_ratios_ = false;
};

}  // namespace ndprop
