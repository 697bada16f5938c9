#pragma once
// Grounds the examples' own rules with their program.
//
// An example by itself has its facts grounded as facts, but pays for the whole program and for a run of the
// grounder. Several can share a run: each text then gets an external atom, which is added to the body of each
// of its statements and is given as a fact in the examples that have that text. But their facts then meet in
// the program's rules, in ways that no example needs. So groups are as large as gives the least ground text
// for each example, which keeps the time linear. Their sizes depend on the texts alone.
#include "frontends/language/anonymous.hpp"
#include "frontends/language/read.hpp"

namespace ndprop {

struct ExampleText {
  std::string text;
  std::size_t line = 1;  // for messages
  std::string place{};   // likewise: what goes before a cause
};

// The program of some examples. If they are several, text i holds where `switch_name(i)` is given.
struct ExampleGroup {
  ReadProgram read;
  std::vector<std::size_t> texts;
};
std::string switch_name(std::size_t text);

class ExampleGrounder {
 public:
  // `name` is that of the texts in messages. `more` is grounded with each group. Atoms that fit one of
  // `patterns` keep their names; with none, all do.
  ExampleGrounder(std::vector<Source> program, std::string name, std::string more = "",
                  std::vector<std::string> patterns = {});

  // Calls `visit` for each group. Texts that come to the same are grounded once: this gives, for each, the
  // one that stands for it. With `at_once` there is one group, and each text stands for itself.
  std::vector<std::size_t> ground(const std::vector<ExampleText>& texts, const ReadOptions& options,
                                  const std::function<void(ExampleGroup)>& visit, bool at_once = false);

 private:
  class Round;
  std::vector<Source> program_;
  std::string name_, more_;
  std::vector<std::string> patterns_;
  std::optional<Anonymiser> anonymiser_;
  bool keeps_names_ = false;
  // Of the groups: the size of the next, the bytes for each text in the last, and how many are to come before
  // a larger one is tried.
  std::size_t size_ = 1;
  std::int64_t bytes_for_each_ = 0, wait_ = 0, patience_ = 1;
};

}  // namespace ndprop
