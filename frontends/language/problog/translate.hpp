#pragma once
// ProbLog's own files, as rules that gringo can ground.
//
// Prolog runs a clause from left to right, with the arguments that its caller has bound, and gringo runs it
// from nothing. A predicate that works with no argument bound means the same either way. Any other is guarded
// by what its callers ask of it (the magic sets of Bancilhon and others, 1986). A call that works neither way
// would have answers with variables, and is refused.
#include "frontends/language/source.hpp"

namespace ndprop::problog {

// By its name, .pl, and by something that clingo's language does not have, since that name was always
// allowed.
bool is_problog(const Source& source);

// Rewrites the sources of these numbers. Lines keep their numbers.
// Unless `wants_every_atom`, a program with queries has only what they and its evidence need.
void translate(std::vector<Source>& sources, const std::vector<std::size_t>& files, bool wants_every_atom,
               const Limits& limits);

}  // namespace ndprop::problog
