#pragma once
// Clingo's language with probabilities: `0.3::a; 0.5::b :- c.`, as ProbLog, PASTA and dPASP write them.
#include "frontends/language/probabilistic.hpp"

namespace ndprop {

// Rewrites the files, which have no comments, if one has `::`. Lines keep their numbers. Then query(...) and
// evidence(...), unless a rule reads them, and dPASP's #query, ask and observe. Returns the texts with
// only the probabilities blanked, in which gringo finds errors at the user's own columns; or none.
std::vector<std::string> rewrite_probabilities(std::vector<Source>& files);

// Whether the word stands nowhere but at the start of statements.
bool is_never_read(const std::vector<Source>& files, std::string_view word);

// Where the first head of the statement at `at` has its `::`, or npos.
std::size_t annotation_end(std::string_view text, std::size_t at);

// A statement that observes a literal: ATOM, `not ATOM`, or ProbLog's `\+ATOM`.
std::string evidence_statement(const std::string& literal);
// The atom, and whether it is observed to be true. Throws unless it is one ground atom.
std::pair<std::string, bool> observed_literal(const std::string& literal);

}  // namespace ndprop
