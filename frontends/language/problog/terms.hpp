#pragma once
// Prolog's syntax, with ProbLog's operators.
#include "frontends/language/source.hpp"

namespace ndprop::problog {

struct Term {
  enum class Kind { atom, variable, integer, real, string };
  Kind kind = Kind::atom;
  std::string name{};  // or the text of a number, or of a string with its quotes
  std::vector<Term> arguments{};
  std::size_t line = 0, column = 0;
  std::size_t first = 0, end = 0;  // in the text

  bool is(std::string_view functor, std::size_t arity) const {
    return kind == Kind::atom && name == functor && arguments.size() == arity;
  }
  // Such as append/3.
  std::string signature() const { return name + '/' + std::to_string(arguments.size()); }
};

// Each _ gets a name of its own. Throws, naming the place; lists are refused.
std::vector<Term> parse_clauses(const Source& source, const Limits& limits);

}  // namespace ndprop::problog
