#pragma once
// A ProbLog program as flat clauses, whose terms are written as gringo reads them.
#include <map>

#include "frontends/language/probabilistic.hpp"
#include "frontends/language/problog/terms.hpp"

namespace ndprop::problog {

using Variables = std::set<std::string>;

struct Call {
  std::string signature{}, predicate{};  // as the user knows it, and as gringo does
  std::vector<std::string> arguments{};

  std::string text() const;
};

struct Goal {
  enum class Kind {
    call,
    negation,    // of a call
    test,        // `text`, which needs `needs` and binds `binds`
    unification  // `text`, which needs one of those two and binds the other
  };
  Kind kind;
  std::string place;
  Call call{};
  std::string text{}, name{};
  Variables needs{}, binds{};
};

struct Clause {
  enum class Kind { rule, query, evidence };
  Kind kind = Kind::rule;
  std::size_t file = 0, line = 0;
  std::string place{};
  std::vector<Call> heads{};                         // or the atom that is asked for or observed
  std::vector<ProbabilisticRule::Head> annotated{};  // by head, if it has probabilities
  bool is_negated = false;                           // that atom
  bool builds_terms = false;                         // a head has a compound term with a variable
  std::vector<Goal> body{};
};

struct FlatProgram {
  std::vector<Clause> clauses;
  bool unknown_fails = false;  // else a call of a predicate without clauses is an error
};

// Negations of several goals, and disjunctions, get predicates of their own. Throws at what gringo cannot
// ground. `files` are the numbers of the sources that are ProbLog's.
FlatProgram flatten(const std::vector<Source>& sources, const std::vector<std::size_t>& files,
                    const Limits& limits);

}  // namespace ndprop::problog
