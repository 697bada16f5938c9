#pragma once
// Unfounded sets, which is what stable models need beyond the program's completion.
//
// The completion lets the atoms of a positive loop support one another. A model of it is stable exactly
// when each true atom also has a support that does not lead back to itself (Lin and Zhao, 2004). Source
// pointers (Simons, Niemelä and Soininen, 2002) keep one such acyclic support for each atom. Atoms that
// lose theirs and find no other form an unfounded set, and the clause "this atom needs a body from
// outside the set", which holds in every stable model, makes them false.
#include "engine/program/graph.hpp"
#include "engine/search/solver.hpp"

namespace ndprop {

// Falsifies atoms that only a positive loop supports. Each atom of a loop points to a rule that
// founds it, and is looked at again only when that rule weakens. Atoms are stamped with the time at which
// they were founded. A rule that rests on older atoms alone cannot lead back, so it can take over as the
// source without disturbing the many atoms that may rest on this one.
class UnfoundedSets final : public Propagator {
 public:
  // `atoms` and `bodies` give the solver's literal for each atom and rule. All but the last must outlive
  // this.
  UnfoundedSets(std::size_t variables, const Program& program, const Components& loops, const Graph& rules_of,
                const std::vector<Literal>& atoms, const std::vector<Literal>& bodies);
  bool propagate(Solver& solver) override;
  void undo(std::size_t size) override;
  void explain(const Solver& /*solver*/, Literal /*implied*/, std::uint32_t /*data*/,
               std::vector<Literal>& /*reason*/) override {}

 private:
  static constexpr std::uint32_t kNoSource = ~std::uint32_t{0};

  Literal translated(Literal literal) const { return atoms_[atom_of(literal)] ^ (literal & 1U); }
  bool in_loop_with(Literal literal, Atom head) const {
    return !is_negative(literal) && loops_.of[atom_of(literal)] == loops_.of[head];
  }
  bool lacks_source(const Solver& solver, Atom atom) const {
    return sources_[atom].rule == kNoSource && !solver.is_false(atoms_[atom]);
  }
  bool founds(const Solver& solver, std::uint32_t rule) const;
  bool replace_source(const Solver& solver, Atom atom);
  void withdraw(const Solver& solver, std::uint32_t rule);
  void found(const Solver& solver, std::uint32_t rule);
  bool falsify_set_around(Solver& solver, Atom atom);

  const Program& program_;
  const Components& loops_;
  const Graph& rules_of_;
  const std::vector<Literal>& atoms_;
  Graph weakened_by_;  // by the solver's literal: rules that its falsity may break
  Graph dependents_;   // by atom: rules of its own loop that have it in the body
  struct Support {     // a rule of a loop
    Atom head = kNoAtom;
    Literal body = kFalse;
    std::uint32_t inner_missing = 0;  // atoms of the loop in its body that have no source
    bool weighted = false;
    std::uint64_t ready_at = 0;  // when the last of them got one
  };
  struct Source {
    std::uint32_t rule = kNoSource;
    bool listed = true;
    std::uint64_t founded_at = 0;
  };
  std::vector<Support> supports_;  // by rule
  std::vector<Source> sources_;    // by atom
  std::uint64_t clock_ = 0;
  std::vector<std::uint32_t> queue_;
  // Every atom without a source is listed: `pending_` to be looked at, or `parked_` while it is false.
  struct Parked {
    Atom atom;
    std::size_t trail_size;
  };
  std::vector<Atom> pending_, set_;
  std::vector<Parked> parked_;
  std::vector<bool> in_set_;
  std::vector<Literal> clause_;
  std::size_t head_ = 0, searched_ = 0;  // pending atoms before searched_ have no rule that founds them
};

}  // namespace ndprop
