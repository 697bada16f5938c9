#include "engine/dprop/dprop.hpp"

namespace ndprop {

DProp::DProp(const Program& pure, const Lists<Occurrence>& uses)
    : program_(pure), uses_(uses), truth_(pure.atoms), falsity_(pure.atoms) {
  for (std::uint32_t r = 0; r < pure.rule_count(); ++r) {
    missing_.push_back(pure.rule(r).needed());
    if (missing_.back() <= 0) set(positive(pure.rule(r).head[0]));
  }
  close();
}

void DProp::set(Literal literal) {
  const Atom atom = atom_of(literal);
  std::uint8_t& member = (is_negative(literal) ? falsity_ : truth_)[atom];
  if (member) return;
  member = 1;
  failed_ = failed_ || (truth_[atom] && falsity_[atom]);
  queue_.push_back(literal);
}

void DProp::close() {
  while (!queue_.empty()) {
    const Literal literal = queue_.back();
    queue_.pop_back();
    for (const Occurrence use : uses_[literal]) {
      const Rule rule = program_.rule(use.rule);
      missing_[use.rule] -= rule.weight(use.position);
      if (missing_[use.rule] <= 0) set(positive(rule.head[0]));
    }
  }
}

void DProp::decide(std::span<const Atom> atoms) {
  for (const Atom atom : atoms) set(negative(atom));
  close();
}

std::vector<Atom> DProp::undecided() const {
  std::vector<Atom> atoms;
  for (Atom atom = 0; atom < program_.atoms; ++atom)
    if (!truth_[atom] && !falsity_[atom]) atoms.push_back(atom);
  return atoms;
}

}  // namespace ndprop
