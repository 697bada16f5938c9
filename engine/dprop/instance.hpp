#pragma once
// The way from a program to what DProp and NDProp run on, and back to checked models.
#include <optional>

#include "engine/program/normalize.hpp"
#include "engine/program/stability.hpp"
#include "engine/program/well_founded.hpp"

namespace ndprop {

// A program made ready for DProp and NDProp: what the well-founded start leaves open, as normal rules.
class Instance {
 public:
  // The program must outlive the instance.
  explicit Instance(const Program& program)
      : program(program), residual(normalize(program)), open(purify(residual.rules)), check_(program) {}

  // The program's model for these values of the open atoms, if it passes the stability check.
  std::optional<Model> accept(const Model& decided) {
    Model model = residual.lift(decided);
    model.resize(program.atoms);
    return check_(model) ? std::optional(std::move(model)) : std::nullopt;
  }

  // Degrees for all the program's atoms, from those of the open ones.
  std::vector<float> beliefs(std::span<const float> degrees) const {
    std::vector<float> all;
    for (const Value value : residual.values) all.push_back(value == Value::yes ? 1.0F : 0.0F);
    for (std::size_t i = 0; i < residual.original.size(); ++i) all[residual.original[i]] = degrees[i];
    all.resize(program.atoms);
    return all;
  }

  // Where each literal stands in the open rules.
  const Lists<Occurrence>& uses() {
    if (!uses_) uses_ = occurrences(open.rules);
    return *uses_;
  }

  const Program& program;
  const Residual residual;
  const PureProgram open;

 private:
  StabilityCheck check_;
  std::optional<Lists<Occurrence>> uses_;
};

}  // namespace ndprop
