#pragma once
// Ground atoms as text, and patterns such as digit(0,_).
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ndprop {

std::string_view trim(std::string_view text);

// Splits at separators that stand outside brackets and strings. Empty pieces are dropped.
std::vector<std::string> split_outside_brackets(std::string_view text, std::string_view separators);

// Without the spaces that stand outside strings.
std::string squeeze(std::string_view term);

std::string_view predicate_of(std::string_view atom);

// What the pattern's `_`s stand for in the atom, joined by commas.
std::optional<std::string> match(std::string_view pattern, std::string_view atom);

// The atom that `match` would take `value` from.
std::string fill(std::string_view pattern, std::string_view value);

// A pattern may have `*`s too. This gives it with `_` for each, and whether each of its `_`s then was one.
std::pair<std::string, std::vector<bool>> without_stars(std::string_view pattern);

// Such as p(X0,X1).
std::string most_general_atom(std::string predicate, std::size_t arity);

// Integers by value, before other terms; tuples by their first difference.
bool term_less(const std::string& a, const std::string& b);

// Atoms by their predicates, and then by their arguments as above.
bool atom_less(const std::string& a, const std::string& b);

// Whole-string conversions.
std::optional<long long> to_integer(std::string_view text);
// Takes a decimal point or a decimal comma. NaN and infinity are not numbers.
std::optional<double> to_number(std::string_view text);

}  // namespace ndprop
