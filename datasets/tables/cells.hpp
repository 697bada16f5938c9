#pragma once
// What the text of one cell can mean.
#include <map>
#include <optional>

#include "datasets/tables/table.hpp"
#include "engine/program/program.hpp"

namespace ndprop {

std::string lowered(std::string text);

// Empty, ?, or what R, pandas, databases and spreadsheets write for no value.
bool is_missing(const std::string& cell);
// A number in any notation, a missing one, a truth value, a picture's name or a rule: nothing that a heading
// is.
bool looks_like_data(const std::string& cell);

// 1,250 is 1.25 to some and 1250 to others. The other cells of its column tell which mark is the decimal one.
class Notation {
 public:
  Notation() = default;
  Notation(const Table& table, std::size_t column);

  bool shows_point() const { return decimal_point_; }
  bool shows_comma() const { return decimal_comma_; }
  // From outside the column, which counts if it shows neither itself. With both, nothing is taken for
  // granted.
  void assume(bool point, bool comma) {
    if (decimal_point_ || decimal_comma_) return;
    decimal_point_ = point;
    decimal_comma_ = comma;
  }

  // What a cell can be: nothing, one number, or two if the column does not settle it. A point is taken
  // for the decimal mark unless the column shows otherwise.
  std::vector<double> numbers_in(const std::string& cell) const;
  // The same, whatever the column.
  static std::vector<double> all_numbers_in(const std::string& cell);

 private:
  bool decimal_point_ = false, decimal_comma_ = false;  // some cell shows it
};

// The atom that a cell names among a pattern's `atoms`: kNoAtom for "none", and nothing if it names none.
// Throws if it could name two, and neither the program nor its column tells which.
std::optional<Atom> atom_in_cell(const std::string& pattern, const std::map<std::string, Atom>& atoms,
                                 const std::string& cell, const Notation& notation = {});

}  // namespace ndprop
