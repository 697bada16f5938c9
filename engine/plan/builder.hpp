#pragma once
// Puts a plan together from inputs, nodes and outputs, wherever they come from.
//
// An example has one cell for each input and then one for each output; kernels call both atoms. An
// input's value is the fact that the caller puts in its cell. An output's is the ⊕ of its terms, and
// of its cell's fact if there is one, which is how a program's atom can be both.
#include "engine/plan/plan.hpp"

namespace ndprop {

class PlanBuilder {
 public:
  using Row = int;  // names a value

  PlanBuilder(Size inputs, Size outputs);

  static Row input(int index) { return index; }
  // Outputs may be read before they are set, which makes loops.
  Row output(int index) const { return inputs_ + index; }
  // φ of an input or output.
  Row falsity_of(Row cell);
  Row one() const { return 3 * plan_.atoms; }

  // The ⊕ of the terms; 0 if there are none.
  Row add_node(std::vector<Term> terms);
  // clamp(Σ weight · a - (bound - 1), 0, 1), for a bound above 0.
  Row add_weight_node(std::span<const Term> terms, float bound);
  // Once for each output.
  void set_output(int index, std::vector<Term> terms);

  Plan finish() &&;

 private:
  Row emit(Row row, std::span<const Term> terms, float bound = 0);
  Row emit_split(Row row, std::vector<Term> terms);

  Plan plan_;
  int inputs_, outputs_set_ = 0;
};

}  // namespace ndprop
